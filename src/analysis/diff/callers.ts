import { addressClasses, type Networks, OUTSIDER } from './addresses.js';
import type { Comparison } from './comparison.js';
import { readsAny, refusesAnonymous, unknownOf, whenOf } from './expressions.js';
import { type Clause, clausesOf, type Grant, grantsOf, leastGrants } from './grants.js';
import { type Caller, type Direction, type Pair, SIDES, trustOf } from './model.js';
import { allowsOf, isPublic, type Route } from './routing.js';

/** A caller with the credential that they hold. */
export interface Candidate extends Caller {
  /** The `trustOf` the authenticator that accepts it. */
  readonly trust?: string | undefined;
}

/** What a route asks of a caller, beyond being logged in or not. */
interface Demands {
  readonly clauses: readonly Clause[];
  readonly networks: readonly Networks[];
  readonly unknowns: readonly string[];
}

/**
 * The least callers that one side admits and the other does not. Where a `when` takes part, these
 * are the callers for whom that is possible.
 */
export function callersWho(
  direction: Direction,
  routes: Pair<Route>,
  comparison: Comparison,
): Candidate[] {
  const { open, shut } = SIDES[direction];
  const { chain } = routes[open];
  if (chain === undefined) return [];
  // A public chain ignores credentials, so those that matter are the other side's.
  const vouching = isPublic(chain) ? shut : open;
  const found: Candidate[] = [];
  for (const source of [undefined, ...(routes[vouching].chain?.authenticate ?? [])]) {
    if (isPublic(chain) && found.some(({ ip }) => ip === undefined)) break;
    const trust = source && trustOf(comparison[vouching], source);
    const admits = demandsOf(open, routes, trust, comparison);
    if (admits === undefined) continue;
    const refuses = demandsOf(shut, routes, trust, comparison);
    const networks = [...admits.networks, ...(refuses?.networks ?? [])];
    const everywhere = new Set<string>();

    for (const address of addressClasses(networks)) {
      const isWithin = (demands: Demands): boolean =>
        demands.networks.every((list) => list.contains(address));
      if (!isWithin(admits)) continue;
      const rival = refuses && isWithin(refuses) ? refuses : undefined;
      for (const held of grantsBetween(admits, rival, direction, comparison)) {
        if (everywhere.has(held.join())) continue;
        if (address === OUTSIDER) everywhere.add(held.join());
        const ip = networks.length === 0 ? undefined : address;
        found.push({ as: source === undefined ? null : grantsOf(held), source, trust, ip });
      }
    }
  }
  return found;
}

function grantsBetween(
  admits: Demands,
  refuses: Demands | undefined,
  direction: Direction,
  comparison: Comparison,
): Grant[][] {
  const { open, shut } = SIDES[direction];
  const least = (isUsable: (grant: Grant) => boolean): Grant[][] =>
    leastGrants(admits.clauses, comparison[open].inheritance, isUsable);
  if (refuses === undefined) return least(() => true);
  const sets = refuses.clauses.flatMap((clause) =>
    least((grant) => !comparison[shut].inheritance.meets(grant, clause)),
  );
  if (refuses.unknowns.some((unknown) => !admits.unknowns.includes(unknown))) {
    sets.push(...least(() => true));
  }
  return [...new Map(sets.map((held) => [held.join(), held])).values()];
}

/** Undefined if no caller with this credential can pass. */
function demandsOf(
  side: keyof Pair<unknown>,
  routes: Pair<Route>,
  trust: string | undefined,
  comparison: Comparison,
): Demands | undefined {
  const route = routes[side];
  const { chain } = route;
  if (chain === undefined) return undefined;
  const isAnonymous = trust === undefined || isPublic(chain);
  if (!isAnonymous && !chain.authenticate.some((it) => trustOf(comparison[side], it) === trust)) {
    return undefined;
  }
  const allows = allowsOf(route);
  const clauses = allows.flatMap(clausesOf);
  if (allows.includes('nobody') || allows.includes(isAnonymous ? 'authenticated' : 'anonymous')) {
    return undefined;
  }
  if (isAnonymous && clauses.length > 0) return undefined;

  const unknowns: string[] = [];
  for (const { rule, ignore } of route.checks) {
    const when = whenOf(rule);
    if (when === undefined) continue;
    if (isAnonymous && refusesAnonymous(when)) return undefined;
    const seenAs = isAnonymous ? 'anonymous' : readsAny(when, comparison.moved) ? side : '';
    unknowns.push((when.readsIdentity ? seenAs : '') + unknownOf(when, rule.pattern, ignore));
  }
  const networks = allows.flatMap((allow) => (typeof allow === 'string' ? [] : (allow.ip ?? [])));
  return { clauses, networks, unknowns };
}
