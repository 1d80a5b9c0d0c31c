import { allowsOrigin } from '../../policy/cors.js';
import type { Chain, Cors } from '../../policy/model.js';
import type { Cell } from './cells.js';
import type { Comparison } from './comparison.js';
import { both, differingKeys, type Entry, type Pair } from './model.js';
import { isPublic } from './routing.js';
import { limitsKey } from './scopes.js';

/** A difference in what becomes of a request that both sides allow. */
type Effect = Pick<Entry, 'kind' | 'reason' | 'doubt'> | { readonly note: string };

/** The settings of an upstream of which any change may give access. */
export const UPSTREAM_DOUBTS: ReadonlyMap<string, string> = new Map([
  ['identityHeaders', 'the upstream may decide by these headers'],
  ['tls', 'another server may get the requests, or the upstream may take them for more trusted'],
]);

export function* effectsOf(
  cell: Cell,
  chains: Pair<Chain>,
  comparison: Comparison,
): Generator<Effect> {
  const { before, after } = chains;
  const where = `chain ${after.name}`;
  yield* upstreamChanges(chains, comparison);
  // Forward-auth sends the request nowhere.
  if (cell.listener === undefined) yield* reroutings(chains, comparison);

  const isForwarding = both(chains, (chain) => chain.forwardCredentials || isPublic(chain));
  if (after.forwardCredentials && !isForwarding.before) {
    const doubt = 'the upstream can act as its callers';
    yield { kind: 'exposed', reason: `${where} now forwards credentials`, doubt };
  } else if (before.forwardCredentials && !isForwarding.after) {
    yield { note: `${where} no longer forwards credentials` };
  }

  if (isLooser(before.cors, after.cors)) {
    const reason = after.cors
      ? `${where} has looser CORS settings`
      : `${where} now leaves CORS to its upstream`;
    yield { kind: 'exposed', reason, doubt: 'scripts of other sites may be able to do more' };
  } else if (isLooser(after.cors, before.cors) || before.cors?.maxAge !== after.cors?.maxAge) {
    yield { note: `the CORS settings of ${where} changed, and are no looser` };
  }

  const limits = both(cell, ({ chain, checks }) =>
    limitsKey(
      [...new Set([chain, ...checks.map(({ rule }) => rule)])].flatMap(
        (it) => it?.rateLimits ?? [],
      ),
    ),
  );
  if (limits.before !== limits.after) yield { note: `rate limits changed in ${where}` };
  if (isPublic(after) && !isPublic(before)) {
    const change =
      before.name === after.name
        ? 'is now public'
        : `is public, and takes requests that chain ${before.name} had`;
    yield { note: `${where} ${change}: the upstream gets no identity` };
  } else if (String(before.authenticate) !== String(after.authenticate)) {
    yield { note: `authenticate changed in ${where}` };
  }
  for (const key of ['loginRedirect', 'errors'] as const) {
    if (before[key] !== after[key]) yield { note: `${key} changed in ${where}` };
  }
}

/** The settings of an upstream that keeps its name are compared with all the others. */
function* upstreamChanges(
  { before, after }: Pair<Chain>,
  comparison: Comparison,
): Generator<Effect> {
  const [from, to] = [before.upstream, after.upstream];
  if (from === to) return;
  if (from === undefined || to === undefined) {
    const use = `${to === undefined ? 'no longer' : 'now'} uses the identity settings`;
    yield {
      note: `forward-auth for chain ${after.name} ${use} of the upstream ${to ?? from ?? ''}`,
    };
    return;
  }
  const was = new Map(comparison.before.upstreams.get(from)?.settings);
  const keys = differingKeys(was, new Map(comparison.after.upstreams.get(to)?.settings));
  if (keys.length === 0) return;
  const reason = `the upstream ${to} has other settings than ${from} had (${keys.join(', ')})`;
  const doubt = keys.flatMap((key) => UPSTREAM_DOUBTS.get(key) ?? []).join('; ');
  yield doubt === '' ? { note: reason } : { kind: 'exposed', reason, doubt };
}

function* reroutings(chains: Pair<Chain>, comparison: Comparison): Generator<Effect> {
  const { before, after } = chains;
  if (before.upstream === undefined || after.upstream === undefined) return;
  const was = comparison.before.upstreams.get(before.upstream);
  const is = comparison.after.upstreams.get(after.upstream);
  const doubt = 'the same callers now reach something else';
  const isElsewhere = was?.fingerprint !== is?.fingerprint;
  if (before.upstream !== after.upstream) {
    const reason = `requests go to the upstream ${after.upstream}, not ${before.upstream}`;
    yield isElsewhere
      ? { kind: 'rerouted', reason, doubt }
      : { kind: 'rerouted', reason: `${reason}, at the same URL` };
  } else if (isElsewhere) {
    const [from, to] = [was, is].map((upstream) => upstream?.urls.join(', '));
    const change = from === to ? 'has another URL' : `is at ${to ?? ''}, not ${from ?? ''}`;
    yield { kind: 'rerouted', reason: `the upstream ${after.upstream} ${change}`, doubt };
  }
  if (was?.settings.get('preserveHost') !== is?.settings.get('preserveHost')) {
    const reason = `the upstream ${after.upstream} gets another Host header: preserveHost changed`;
    yield { kind: 'rerouted', reason, doubt: 'the Host header can select another site there' };
  }
  if (before.stripPrefix !== after.stripPrefix) {
    const { before: from, after: to } = both(chains, (chain) => chain.stripPrefix ?? 'unset');
    const reason = `chain ${after.name} forwards another path: stripPrefix is ${to}, not ${from}`;
    yield { kind: 'rerouted', reason, doubt };
  }
}

/** Without settings the upstream answers for CORS, and nothing is known of what it says. */
function isLooser(before: Cors | undefined, after: Cors | undefined): boolean {
  if (before === undefined || after === undefined) return before !== after;
  const grows = (key: 'methods' | 'headers' | 'exposeHeaders'): boolean => {
    const known = before[key];
    return known !== undefined && (after[key]?.some((name) => !known.includes(name)) ?? true);
  };
  const isNew = (origin: string): boolean =>
    !before.origins.includes(origin) && !allowsOrigin({ cors: before }, origin);
  return (
    after.origins.some(isNew) ||
    (after.credentials && !before.credentials) ||
    (['methods', 'headers', 'exposeHeaders'] as const).some(grows)
  );
}
