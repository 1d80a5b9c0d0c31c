import fc from 'fast-check';
import { ANONYMOUS } from '#dist/core/identity.js';
import { authorise } from '#dist/policy/authorise.js';
import { endpointFinder } from '#dist/policy/own-endpoints.js';
import { select } from '#dist/policy/select.js';
import { policyOf, userWith } from './policy.js';

/** One side of a comparison. `trust` maps an authenticator to its issuer. */
export function sideOf({ chains, roles, matching, own = [], trust = {}, urls = {} }) {
  return {
    policy: policyOf(chains, { roles, matching }),
    ownEndpoints: own,
    authenticators: new Map(
      Object.entries(trust).map(([name, it]) => [name, new Map([['issuer', it]])]),
    ),
    upstreams: new Map(
      Object.entries(urls).map(([name, url]) => [name, { urls: [url], fingerprint: url }]),
    ),
    settings: new Map(),
  };
}

/** For a request, a function that says whether the gateway's code lets a caller reach an upstream. */
export function gateOf({ policy, ownEndpoints }, request) {
  const isOwn = endpointFinder(ownEndpoints)(request.method, request.target) !== undefined;
  const selection = select(policy, request);
  if (isOwn || 'refusal' in selection) return { admits: () => false };
  const { authenticate, upstream } = selection.chain;
  const admits = (identity, ip) => {
    const isKnown = identity !== ANONYMOUS && authenticate.length > 0;
    if (isKnown && !authenticate.includes(identity.source)) return false;
    const seen = isKnown ? policy.roles.expand(identity) : ANONYMOUS;
    return authorise(selection, seen, { ...request, ip }).allowed;
  };
  return { admits, selection, upstream };
}

export function identityOf({ as, source }) {
  return as === null ? ANONYMOUS : userWith({ subject: 'someone', ...as, source });
}

const oneOf = fc.constantFrom;
const some = (item, minLength, maxLength) => fc.array(item, { minLength, maxLength });

/** Pairs of small configurations, mostly one edit apart. `isExact` leaves out what can stay open. */
export function configurationPairs(isExact) {
  const open = (...items) => (isExact ? [] : items);
  const segment = oneOf(
    ...['a', 'a', 'A', 'b', '*', '{x}', '**', '**', '?', 'a*', '*b'],
    ...open('{x:[ab]}', '{x:a+}'),
  );
  const pattern = fc
    .tuple(some(segment, 1, 2), oneOf('', '', '', '/', '/**'))
    .map(
      ([segments, end]) =>
        `/${segments.map((text, i) => text.replace('{x', `{x${i}`)).join('/')}${end}`,
    );
  const methods = oneOf(undefined, undefined, undefined, ['GET'], ['POST'], ['HEAD', 'POST']);
  const allow = oneOf(
    ...['anyone', 'anonymous', 'authenticated', 'nobody'],
    ...[{ anyRole: ['R'] }, { anyRole: ['S'] }, { anyRole: ['R', 'S'] }, { anyPermission: ['p'] }],
    ...[{ anyPermission: ['p', 'q'] }, { allPermissions: ['p', 'q'] }],
    ...[{ anyRole: ['S'], anyPermission: ['q'] }, { ip: ['10.0.0.0/8'] }],
    { ip: ['10.1.0.0/16'], anyRole: ['R'] },
    ...open({ when: "'R' in identity.roles" }, { when: "request.path.endsWith('b')" }),
  );
  const rule = fc.record({ path: pattern, methods, allow });
  const fields = {
    match: fc.record({
      paths: fc.oneof(oneOf(['/**']), some(pattern, 1, 2)),
      hosts: oneOf(undefined, undefined, undefined, ['a.test'], ['*.test']),
      methods,
    }),
    authenticate: oneOf(['users'], ['users'], ['public'], ['apps'], ['users', 'apps']),
    upstream: oneOf('up', 'up', 'up', 'other'),
    allowInPath: oneOf([], ...open([], ['doubleSlash'], ['semicolon', 'encodedSlash'])),
    rules: fc.option(some(rule, 1, 4), { nil: undefined }),
  };
  const chain = fc.record(fields);
  const permissions = fc.subarray(['p', 'q']);
  const top = {
    chains: some(chain, 1, 3),
    matching: oneOf('lenient', 'lenient', 'exact'),
    roles: fc.record({
      R: fc.record({ permissions }),
      S: fc.record({ permissions, includes: fc.subarray(['R']) }),
    }),
    own: fc.subarray([{ method: 'GET', path: '/a/b' }]),
  };
  const configuration = fc.record(top);

  const splice = (item) =>
    fc.tuple(fc.nat(), oneOf('add', 'drop', 'put', 'move'), item).map(([n, how, it]) => (list) => {
      const at = n % list.length;
      if (how === 'move') return [list[at], ...list.toSpliced(at, 1)];
      if (how === 'drop' && list.length > 1) return list.toSpliced(at, 1);
      return list.toSpliced(at, how === 'put' ? 1 : 0, it);
    });
  const inOne = (edit) =>
    fc.tuple(fc.nat(), edit).map(([n, apply]) => (list) => {
      return list.with(n % list.length, apply(list[n % list.length]));
    });
  const under = (key, edit) =>
    edit.map((apply) => (it) => ({ ...it, [key]: it[key] && apply(it[key]) }));
  const replace = (choices) =>
    fc.oneof(
      ...Object.entries(choices).map(([key, value]) =>
        value.map((v) => (it) => ({ ...it, [key]: v })),
      ),
    );
  const edit = fc.oneof(
    replace(top),
    under('chains', splice(chain)),
    under('chains', inOne(replace(fields))),
    under('chains', inOne(under('rules', splice(rule)))),
    under('chains', inOne(under('rules', inOne(replace({ path: pattern, methods, allow }))))),
  );
  return fc
    .tuple(configuration, some(edit, 1, 2))
    .map(([before, edits]) => [before, edits.reduce((it, apply) => apply(it), before)]);
}
