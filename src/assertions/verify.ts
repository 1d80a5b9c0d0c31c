import {
  createLocalJWKSet,
  createRemoteJWKSet,
  jwtVerify,
  type JSONWebKeySet,
  type JWTVerifyGetKey,
} from 'jose';
import { LRUCache } from 'lru-cache';
import { ASSERTION_ISSUER, ASSERTION_TYPE, type AssertedIdentity } from './format.js';

export type AssertionOptions = {
  /** This upstream's name in `gateway.yaml`. */
  readonly audience: string;
} & (
  | { /** The gateway's `/auth/jwks.json`. */ readonly jwksUrl: string | URL }
  | {
      /** Its content, if you fetch it yourself. */ readonly jwks: {
        readonly keys: readonly object[];
      };
    }
);

// A new key signs at once, so an unknown key id must lead to a fetch soon.
const REMOTE_OPTIONS = { cooldownDuration: 1000, cacheMaxAge: 60_000 };
const remoteSets = new LRUCache<string, JWTVerifyGetKey>({
  max: 16,
  memoMethod: (url) => createRemoteJWKSet(new URL(url), REMOTE_OPTIONS),
});

/**
 * Checks an `X-Identity-Assertion` and gives the identity in it. Rejects if it is missing, expired,
 * for another upstream or not signed by the gateway. A caller may be `anonymous`: check `kind`.
 *
 * @example
 * const caller = await verifyAssertion(request.headers['x-identity-assertion'], {
 *   audience: 'orders',
 *   jwksUrl: 'http://sallyport:8080/auth/jwks.json',
 * });
 */
export async function verifyAssertion(
  assertion: string | readonly string[] | null | undefined,
  options: AssertionOptions,
): Promise<AssertedIdentity> {
  // jose would skip the audience check instead.
  if (!options.audience) throw new TypeError("`audience` must be the upstream's name");
  if (typeof assertion !== 'string') throw new Error('The request has no identity assertion');
  const keys =
    'jwksUrl' in options
      ? remoteSets.memo(String(options.jwksUrl))
      : createLocalJWKSet(options.jwks as JSONWebKeySet);
  const { payload } = await jwtVerify<Omit<AssertedIdentity, 'subject'>>(assertion, keys, {
    issuer: ASSERTION_ISSUER,
    audience: options.audience,
    typ: ASSERTION_TYPE,
    algorithms: ['ES256', 'RS256', 'EdDSA'],
    requiredClaims: ['exp'],
  });
  const { kind, sub: subject, name, roles, permissions, source } = payload;
  return { kind, subject, name, roles, permissions, source };
}
