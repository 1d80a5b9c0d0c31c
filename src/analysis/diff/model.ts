import type { Place } from '../../core/finding.js';
import type { Policy } from '../../policy/model.js';
import type { OwnEndpoint } from '../../policy/own-endpoints.js';
import type { Vouchers } from '../simulate/callers.js';

/** For each setting, a text that is equal exactly when the values are. It is never shown. */
export type Fingerprints = ReadonlyMap<string, string>;

interface UpstreamFacts {
  /** As written, for people to read. */
  readonly urls: readonly string[];
  readonly fingerprint: string;
  /** All but its URLs. */
  readonly settings: Fingerprints;
}

/** A role, a credential or the like, that comes with an opening. */
export interface Part {
  /** Such as `role ADMIN` or `a secret`. */
  readonly label: string;
  readonly expiresAt?: number | undefined;
}

/** Something outside the policies that gives access, such as a login method or an account. */
export interface Opening {
  /** Why a person must look when it is new, or gives more. */
  readonly doubt: string;
  /** Settings of which any change may give access. */
  readonly trusted?: Fingerprints;
  /** Settings whose change is only named. */
  readonly tuning?: Fingerprints;
  /** By fingerprint. */
  readonly parts?: ReadonlyMap<string, Part>;
  /** States that shut it, such as `disabled`. */
  readonly bars?: readonly string[];
  readonly expiresAt?: number | undefined;
  /** The networks that it is limited to. */
  readonly cidrs?: readonly string[] | undefined;
  /** Fingerprints of the keys under which it is found in place of a database's account. */
  readonly hides?: readonly string[];
  /** What it puts into each field of an identity, where a `when` can see it. */
  readonly identity?: Fingerprints;
}

/** How a change of one setting may give access. */
export interface Risk {
  readonly doubt: string;
  /** A greater number, or a new item, may give access. Without an extent, any change may. */
  readonly extent?: number | readonly string[];
}

export interface Setting {
  readonly fingerprint: string;
  /** Without one, a change is only named. */
  readonly risk?: Risk | undefined;
}

/** One of the two configurations. */
export interface Side {
  readonly policy: Policy;
  readonly ownEndpoints: readonly OwnEndpoint[];
  /** The host that `explain` assumes for a path, if it is not `localhost`. */
  readonly publicHost?: string | undefined;
  /** By name, the settings that decide whom an authenticator vouches for. */
  readonly authenticators: ReadonlyMap<string, Fingerprints>;
  readonly vouchers: Vouchers;
  readonly upstreams: ReadonlyMap<string, UpstreamFacts>;
  readonly hasForwardAuth: boolean;
  /** By what they are called in a sentence, such as `the user ada`. */
  readonly openings: ReadonlyMap<string, Opening>;
  /** There are no `cidrs` if they depend on a variable that is not set. */
  readonly trustedProxies: {
    readonly cidrs?: readonly string[] | undefined;
    readonly fingerprint: string;
  };
  /** Whether there are accounts that cannot be seen, in a managed database or in SQL tables. */
  readonly hasDatabase: boolean;
  /** Other settings that bear on security, by path. Those that both sides have are compared. */
  readonly settings: ReadonlyMap<string, Setting>;
}

export interface Pair<T> {
  readonly before: T;
  readonly after: T;
}

export type Direction = 'widened' | 'narrowed';

/** For each direction, the side that lets the caller in and the side that does not. */
export const SIDES = {
  widened: { open: 'after', shut: 'before' },
  narrowed: { open: 'before', shut: 'after' },
} as const;

export interface Grants {
  readonly roles: readonly string[];
  readonly permissions: readonly string[];
}

export interface Caller {
  /** Before inheritance. Null for an anonymous caller. */
  readonly as: (Grants & { readonly subject?: string }) | null;
  /** The authenticator that vouches for them. */
  readonly source?: string | undefined;
  /** Given where a rule looks at the address. */
  readonly ip?: string | undefined;
}

/** What one side does with a request. */
export interface Standing {
  readonly chain: string | null;
  readonly rule: string | null;
  readonly place: Place | null;
  readonly summary: string;
}

export interface Example extends Caller, Pair<Standing> {
  readonly method: string;
  /** A path, or an absolute URL where the host matters. */
  readonly url: string;
  /** Given where it holds for the forward-auth listener, and not for the public port. */
  readonly listener?: 'forwardAuth' | undefined;
}

/** What one edit does, with an example. Unless it needs review, every example has been run. */
export interface Entry extends Example {
  readonly kind: Direction | 'rerouted' | 'exposed' | 'unsearched';
  readonly reason: string;
  /** Why a person must look. */
  readonly doubt?: string | undefined;
  /** Other rules and callers that the same edit affects. */
  readonly also: readonly Example[];
}

/** A change outside the policies that may give access. No one request stands for it. */
export interface SettingReview {
  readonly kind: 'setting';
  readonly reason: string;
  readonly doubt: string;
}

export type Change = SettingReview | { readonly note: string };

export interface Diff {
  readonly widened: readonly Entry[];
  readonly narrowed: readonly Entry[];
  readonly rerouted: readonly Entry[];
  readonly needsReview: readonly (Entry | SettingReview)[];
  /** Differences that open no request to anyone, or whose effect lies outside the policies. */
  readonly changed: readonly string[];
}

/** The entries that count as a gain although none was shown. */
export function doubtsOf({ needsReview, rerouted }: Diff): (Entry | SettingReview)[] {
  return [...needsReview, ...rerouted.filter(({ doubt }) => doubt !== undefined)];
}

export function both<T, U>({ before, after }: Pair<T>, map: (side: T) => U): Pair<U> {
  return { before: map(before), after: map(after) };
}

export function differingKeys(before: Fingerprints, after: Fingerprints): string[] {
  const keys = new Set([...before.keys(), ...after.keys()]);
  return [...keys].filter((key) => before.get(key) !== after.get(key));
}

const trusts = new WeakMap<Side, Map<string, string>>();

/** Equal on both sides exactly when the authenticator vouches for the same callers. */
export function trustOf(side: Side, name: string): string {
  const known = trusts.get(side) ?? new Map<string, string>();
  const trust =
    known.get(name) ?? JSON.stringify([name, [...(side.authenticators.get(name) ?? [])].sort()]);
  trusts.set(side, known.set(name, trust));
  return trust;
}
