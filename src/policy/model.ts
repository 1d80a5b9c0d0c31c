import type { Refusal } from '../core/errors.js';
import type { Place } from '../core/finding.js';
import type { GatewayRequest } from '../core/request.js';

/** What a decision may depend on, besides the caller. */
export type PolicyRequest = Pick<GatewayRequest, 'method' | 'target' | 'host' | 'ip' | 'headers'>;

export interface RateLimit {
  /** Unique in the policy, and the same after a reload that leaves the limit alone. */
  readonly id: string;
  readonly max: number;
  /** The window, in milliseconds. */
  readonly per: number;
  readonly by: 'identity' | 'ip';
}

export interface Rule {
  /** The path pattern, as written. */
  readonly path: string;
  readonly place: Place;
  readonly rateLimits: readonly RateLimit[];
}

export interface Chain {
  readonly name: string;
  readonly place: Place;
  /** The authenticators to try, in order. Empty on a public chain. */
  readonly authenticate: readonly string[];
  readonly upstream: string;
  readonly stripPrefix: string | undefined;
  readonly forwardCredentials: boolean;
  readonly rateLimits: readonly RateLimit[];
}

/** The chain and rule that a request falls under. It does not depend on the caller. */
export interface Selection {
  readonly chain: Chain;
  readonly rule: Rule | undefined;
}

/** Whether a caller may go on, with the rule that decided and why. */
export type Decision =
  | { readonly allowed: true; readonly rule: Rule | undefined; readonly reason: string }
  | { readonly allowed: false; readonly rule: Rule | undefined; readonly refusal: Refusal };
