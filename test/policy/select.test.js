import fc from 'fast-check';
import t from 'tap';
import { EXACT, matches } from '#dist/policy/pattern/match.js';
import { readingOf } from '#dist/policy/pattern/reading.js';
import { upstreamTarget } from '#dist/policy/prefix.js';
import { select } from '#dist/policy/select.js';
import { outcomeOf, policyOf, requestOf, userWith } from '../support/policy.js';

const allowInPath = ['encodedSlash', 'semicolon', 'doubleSlash'];
const closed = (path) => ({ path, allow: 'nobody' });
const REST = { path: '/**', allow: 'anyone' };

t.test('chains match by host, method and decoded path, never by query', async (t) => {
  const policy = policyOf([
    { match: { paths: '/**', hosts: ['API.example.com.', 'bücher.test', '::1'] } },
    { match: { paths: '/**', hosts: '*.example.com' } },
    { match: { paths: '/订单', methods: 'get' } },
  ]);
  const nameFor = (line, host) => select(policy, requestOf(line, { host })).chain?.name;
  for (const host of ['api.example.com', 'xn--bcher-kva.test', '[::1]']) {
    t.equal(nameFor('/', host), 'c0', host);
  }
  t.equal(nameFor('/', 'a.b.example.com'), 'c1');
  t.equal(nameFor('/', 'example.com'), undefined);
  t.equal(nameFor('/', 'badexample.com'), undefined);
  t.equal(nameFor('HEAD /%E8%AE%A2%e5%8d%95?x=/y', 'a.test'), 'c2');
  t.equal(outcomeOf(policy, 'POST /%E8%AE%A2%e5%8d%95'), 'no_route');
});

t.test('a GET rule covers HEAD, and a lower-case method dodges nothing', async (t) => {
  const policy = policyOf([{ rules: [{ ...closed('/a'), methods: 'GET' }, REST] }]);
  t.equal(outcomeOf(policy, 'HEAD /a'), 'forbidden');
  t.equal(outcomeOf(policy, 'get /a'), 'forbidden');
  t.equal(outcomeOf(policy, 'POST /a'), 'allow');
});

t.test(
  'an earlier rule that ignoring case or a trailing slash selects must allow too',
  async (t) => {
    const chains = [{ rules: [{ path: '/admin', allow: { anyRole: 'ADMIN' } }, REST] }];
    for (const path of ['/Admin', '/admin/', '/ADMIN/', '/%41dmin', '/adm%C4%B1n']) {
      t.equal(outcomeOf(policyOf(chains), path, userWith()), 'forbidden', path);
      t.equal(outcomeOf(policyOf(chains), path, userWith({ roles: ['ADMIN'] })), 'allow');
      t.equal(outcomeOf(policyOf(chains, { matching: 'exact' }), path, userWith()), 'allow');
    }
  },
);

t.test('leniency never opens a path, and each kind counts by itself', async (t) => {
  const opened = { path: '/a', allow: 'anyone' };
  t.equal(outcomeOf(policyOf([{ rules: opened }]), '/A'), 'forbidden');
  t.equal(outcomeOf(policyOf([{ rules: [opened, closed('/A'), REST] }]), '/A/'), 'forbidden');
  t.equal(outcomeOf(policyOf([{ rules: [closed('/a/*'), REST] }]), '/a'), 'allow');
});

t.test('a path that leniency would give to an earlier chain is ambiguous', async (t) => {
  const chains = [{ match: { paths: '/admin' } }, { authenticate: 'public' }];
  for (const path of ['/Admin', '/admin/']) {
    t.equal(outcomeOf(policyOf(chains), path), 'ambiguous_path');
    t.equal(outcomeOf(policyOf(chains, { matching: 'exact' }), path), 'allow');
  }
});

t.test('irregular paths slip past neither a rule nor a chain', async (t) => {
  const byRule = policyOf([{ allowInPath, rules: [closed('/x/admin'), REST] }]);
  const byChain = policyOf([{ match: { paths: '/x/admin' } }, { allowInPath }]);
  for (const path of [
    ...['/x%2fadmin', '/x;v=1/admin', '/x//admin', '/x/admin%3bv', '/x/admin;v/more'],
    ...['/x;a%2fb/admin', '/x;a%2fadmin', '/x/;v/%2fADMIN//', '//host/x/admin'],
  ]) {
    t.equal(outcomeOf(byRule, path), 'forbidden', path);
    t.equal(outcomeOf(byChain, path), 'ambiguous_path', path);
  }
  t.equal(outcomeOf(byRule, '/x/a%2fb;v=1//c'), 'allow');
});

t.test('a reading that leaves the rules or the chain is refused', async (t) => {
  const byRule = policyOf([{ allowInPath, rules: { path: '/x/{id}', allow: 'anyone' } }]);
  t.equal(outcomeOf(byRule, '/x/1%2fsecrets'), 'forbidden');
  const byChain = policyOf([{ allowInPath, match: { paths: '/x/*' }, authenticate: 'public' }, {}]);
  t.equal(outcomeOf(byChain, '/x/1%2fsecrets'), 'ambiguous_path');
});

t.test('a when condition must hold for each reading', async (t) => {
  const when = (text) =>
    policyOf([{ allowInPath, rules: { path: '/f/{*rest}', allow: { when: text } } }]);
  for (const path of ['/f/key;x', '/f//key', '/f/key/', '/f/key%2f']) {
    t.equal(outcomeOf(when('params.rest != "/key"'), path), 'forbidden', path);
  }
  t.equal(outcomeOf(when('params.rest != "/key"'), '/f/other;x/'), 'allow');
  t.equal(outcomeOf(when('request.path != "/f/key"'), '/f;x/k%65y'), 'forbidden');
});

t.test('no spelling of a path dodges a rate limit or pays it twice', async (t) => {
  const limit = (max) => ({ max, per: '1m' });
  const rules = [{ path: '/send', allow: 'anyone', rateLimit: limit(5) }, REST];
  const policy = policyOf([{ allowInPath, rateLimit: limit(100), rules }]);
  const limitsOf = (path) => select(policy, requestOf(path)).rateLimits.map(({ max }) => max);
  for (const path of ['/send', '/SEND/', '/Send;x//']) t.strictSame(limitsOf(path), [100, 5], path);
  t.strictSame(limitsOf('/other'), [100]);
});

t.test('stripPrefix removes whole segments and leaves the rest as sent', async (t) => {
  const [stripping, plain] = policyOf([
    { match: { paths: '/api/v1/**' }, stripPrefix: '/api/v1/' },
    {},
  ]).chains;
  for (const [target, expected] of [
    ['/api/v1/a%20b/?q=%2f//', '/a%20b/?q=%2f//'],
    ['/%61pi/v%31/%61', '/%61'],
    ['/api/v1', '/'],
    ['/api/v1/', '/'],
    ['/api/v1?a=/b', '/?a=/b'],
    ['/api/v1///host//x', '/host//x'],
  ]) {
    t.equal(upstreamTarget(stripping, target), expected);
    t.equal(upstreamTarget(plain, target), target);
  }
});

t.test('the indexed matcher agrees with a plain ordered scan', async (t) => {
  const pathFrom = (words) =>
    fc
      .tuple(fc.array(fc.constantFrom(...words), { maxLength: 3 }), fc.constantFrom('', '', '/'))
      .map(([segments, end]) => `/${segments.join('/')}${segments.length > 0 ? end : ''}`);
  const pattern = pathFrom('a A b ab * ** ** ? a* *B ?b {v} {v:[ab]+} {*v}'.split(' ')).map(
    (text) => text.replace(/v/g, (_, at) => `v${at}`),
  );
  const maybe = (...values) => fc.constantFrom(undefined, undefined, ...values);
  const methods = maybe('GET', 'POST');
  const rule = fc.record({ path: pattern, methods, allow: fc.constant('anyone') });
  const chain = fc.record({
    match: fc.record({
      paths: fc.array(pattern, { minLength: 1, maxLength: 2 }),
      hosts: maybe('a.test', '*.test', '*.a.test'),
      methods,
    }),
    rules: fc.array(rule, { minLength: 1, maxLength: 20, size: 'max' }),
  });
  const request = fc.record({
    method: fc.constantFrom('GET', 'HEAD', 'POST'),
    host: fc.constantFrom('a.test', 'b.a.test', 'other'),
    target: pathFrom(['a', 'A', 'b', 'ab', 'aB']),
  });
  const leniencies = [true, false].flatMap((letterCase) =>
    [true, false].map((trailingSlash) => ({ letterCase, trailingSlash })),
  );

  function scan({ chains, matching }, { method, host, target }) {
    const reading = readingOf(target.slice(1).split('/'));
    const fits = (owner, patterns, ignore) =>
      (owner.methods?.includes(method) ?? true) &&
      (owner.hosts?.some((h) => (h[0] === '*' ? host.endsWith(h.slice(1)) : h === host)) ?? true) &&
      patterns.some((p) => matches(p, reading, ignore));
    const ways = matching === 'exact' ? [EXACT] : [EXACT, ...leniencies];
    const [first, ...others] = ways.map((way) => chains.find((c) => fits(c, c.patterns, way)));
    if (first === undefined) return 'no_route';
    if (others.some((other) => other !== first)) return 'ambiguous_path';
    const rules = ways.map((way) => first.rules.find((r) => fits(r, [r.pattern], way)));
    return summary(first, rules[0] === undefined ? [undefined] : rules);
  }
  const summary = ({ name }, rules) => {
    const places = rules.map((r) => r?.place.file);
    return `${name} ${places[0]} ${[...new Set(places)].sort()}`;
  };

  const agrees = (chains, matching, requests) => {
    const policy = policyOf(chains, { matching });
    return requests.every((asked) => {
      const found = select(policy, requestOf('/', asked));
      const rules = found.checks?.map((check) => check.rule);
      return (found.refusal?.code ?? summary(found.chain, rules)) === scan(policy, asked);
    });
  };
  const property = fc.property(
    fc.array(chain, { minLength: 1, maxLength: 8 }),
    fc.constantFrom('lenient', 'exact'),
    fc.array(request, { minLength: 40, maxLength: 40 }),
    agrees,
  );
  t.doesNotThrow(() => fc.assert(property, { seed: 6, numRuns: 200 }));
});

t.test('the index leaves one of many chains to be tried', async (t) => {
  for (const [matchOf, host, path] of [
    [(n) => ({ paths: `/{tenant}/s${n}/**` }), 'a.test', '/t/s77/x'],
    [(n) => ({ paths: `/**/s${n}` }), 'a.test', '/t/s77'],
    [(n) => ({ paths: `/s${n}-*` }), 'a.test', '/s77-x'],
    [(n) => ({ paths: '/**', hosts: `h${n}.test` }), 'h77.test', '/x'],
    [(n) => ({ paths: '/**', hosts: `*.h${n}.test` }), 'a.h77.test', '/x'],
  ]) {
    const policy = policyOf(Array.from({ length: 200 }, (_, n) => ({ match: matchOf(n) })));
    const routes = policy.chainsFor(host, readingOf(path.slice(1).split('/')));
    t.strictSame(
      routes.map((route) => route.chain.name),
      ['c77'],
    );
  }
});
