export const ASSERTION_HEADER = 'X-Identity-Assertion';
export const ASSERTION_ISSUER = 'sallyport';
/** Keeps an access token, which the same key signs, from passing as an assertion, and the reverse. */
export const ASSERTION_TYPE = 'identity+jwt';

/** The caller, as the gateway vouches for them. Nothing here is percent-encoded. */
export interface AssertedIdentity {
  readonly kind: 'user' | 'app' | 'anonymous';
  /** Absent for an anonymous caller, as are `name` and `source`. */
  readonly subject?: string;
  readonly name?: string;
  readonly roles: readonly string[];
  readonly permissions: readonly string[];
  readonly source?: string;
}
