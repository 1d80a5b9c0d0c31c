import { ANONYMOUS } from '../../core/identity.js';
import type { Allow, Roles } from '../../policy/model.js';
import type { Grants, Pair } from './model.js';

/** A role or a permission. */
export type Grant = `role ${string}` | `permission ${string}`;

/** Met by holding any one of its grants. */
export type Clause = readonly Grant[];

const role = (name: string): Grant => `role ${name}`;
const permission = (name: string): Grant => `permission ${name}`;
const isRole = (grant: Grant): boolean => grant.startsWith('role ');

export function clausesOf(allow: Allow): Clause[] {
  if (typeof allow === 'string') return [];
  return [
    allow.anyRole?.map(role),
    allow.anyPermission?.map(permission),
    ...(allow.allPermissions ?? []).map((name) => [permission(name)]),
  ].filter((clause) => clause !== undefined);
}

export function grantsOf(held: readonly Grant[]): Grants {
  const names = (grants: Grant[]): string[] => grants.map((each) => each.replace(/^\w+ /, ''));
  return {
    roles: names(held.filter(isRole)),
    permissions: names(held.filter((grant) => !isRole(grant))),
  };
}

/** One side's inheritance, in both directions. */
export class Inheritance {
  readonly #given = new Map<Grant, ReadonlySet<Grant>>();
  readonly #givers = new Map<Grant, Grant[]>();

  constructor(roles: Roles) {
    for (const name of roles.declared.keys()) {
      const all = roles.expand({ ...ANONYMOUS, roles: [name] });
      this.#given.set(
        role(name),
        new Set([...all.roles.map(role), ...all.permissions.map(permission)]),
      );
    }
    for (const [giver, given] of [...this.#given].sort(([, a], [, b]) => a.size - b.size)) {
      for (const grant of given) {
        if (!this.#givers.get(grant)?.push(giver)) this.#givers.set(grant, [giver]);
      }
    }
  }

  get declared(): Iterable<Grant> {
    return this.#given.keys();
  }

  given(grant: Grant): ReadonlySet<Grant> {
    return this.#given.get(grant) ?? new Set([grant]);
  }

  meets(grant: Grant, clause: Clause): boolean {
    const given = this.#given.get(grant);
    return clause.some((wanted) => given?.has(wanted) ?? wanted === grant);
  }

  /** Every grant that meets the clause: the least of the declared roles first. */
  givers(clause: Clause): Grant[] {
    return [...new Set([...clause.flatMap((grant) => this.#givers.get(grant) ?? []), ...clause])];
  }
}

/** The grants that some role gives on one side only. */
export function movedGrants({ before, after }: Pair<Inheritance>): Set<Grant> {
  const moved = new Set<Grant>();
  for (const giver of new Set([...before.declared, ...after.declared])) {
    const [was, is] = [before.given(giver), after.given(giver)];
    for (const grant of [...was, ...is]) if (was.has(grant) !== is.has(grant)) moved.add(grant);
  }
  return moved;
}

const MAX_CALLERS = 16;

/**
 * Least sets of grants that meet every clause, using only grants that `isUsable` accepts. There is
 * one if any set does, because inheritance only adds.
 */
export function leastGrants(
  clauses: readonly Clause[],
  inheritance: Inheritance,
  isUsable: (grant: Grant) => boolean,
): Grant[][] {
  if (clauses.length === 0) return [[]];
  const options = clauses.map((clause) => inheritance.givers(clause).filter(isUsable));
  if (options.some((grants) => grants.length === 0)) return [];
  const meetsAll = (held: readonly Grant[]): boolean =>
    clauses.every((clause) => held.some((grant) => inheritance.meets(grant, clause)));

  const sets: Grant[][] = [];
  for (const seed of new Set(options.flat())) {
    let held = [...new Set([seed, ...options.flatMap((grants) => grants.slice(0, 1))])];
    for (const grant of held.toReversed()) {
      const rest = held.filter((other) => other !== grant);
      if (meetsAll(rest)) held = rest;
    }
    // A role that includes one already listed, or a permission that one gives, tells nothing new.
    const covers = (grants: readonly Grant[], others: readonly Grant[]): boolean =>
      others.every((other) => grants.some((grant) => inheritance.meets(grant, [other])));
    if (sets.some((known) => covers(held, known) || covers(known, held))) continue;
    if (sets.push(held) === MAX_CALLERS) break;
  }
  return sets;
}
