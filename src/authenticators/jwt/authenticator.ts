import type { CredentialPlace } from '../../core/credential.js';
import type { Identity } from '../../core/identity.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import type { GatewayRequest } from '../../core/request.js';
import { fitsKey } from '../../tokens/algorithms.js';
import { TokenCache } from '../../tokens/cache.js';
import { decodeJwt, isSignedBy, timeClaim, type Jwt } from '../../tokens/jwt.js';
import { TokenSources, type FoundToken } from '../../tokens/sources.js';
import { identityFromClaims } from '../claim-mapping.js';
import {
  ABSENT,
  BEARER_CHALLENGE,
  rejected,
  unrecognised,
  type Authentication,
  type Authenticator,
  type AuthenticatorContext,
} from '../contract.js';
import type { JwtSettings } from './schema.js';

interface Verified {
  readonly identity: Identity;
  readonly lease: { readonly expiresAt: number };
}

export class JwtAuthenticator implements Authenticator {
  readonly challenge = BEARER_CHALLENGE;
  readonly reads: readonly CredentialPlace[];
  readonly #settings: JwtSettings;
  readonly #context: AuthenticatorContext;
  readonly #sources: TokenSources;
  readonly #cache: TokenCache<Verified>;

  constructor(settings: JwtSettings, context: AuthenticatorContext) {
    this.#settings = settings;
    this.#context = context;
    this.#sources = new TokenSources(settings.from);
    this.#cache = new TokenCache(settings.cacheSize);
    this.reads = this.#sources.places;
  }

  authenticate(request: GatewayRequest): MaybePromise<Authentication> {
    const found = this.#sources.find(request);
    if (found === undefined) return ABSENT;
    const verified = this.#cache.get(found.token);
    if (verified !== undefined) return this.#admit(verified, found);

    const jwt = decodeJwt(found.token);
    if (jwt === undefined) return unrecognised(found.place, 'not a signed JWT');
    const mismatch = this.#mismatch(jwt);
    return mismatch === undefined ? this.#verify(jwt, found) : unrecognised(found.place, mismatch);
  }

  /** Why the token is not for this authenticator, as far as that shows without a key. */
  #mismatch({ header, claims }: Jwt): string | undefined {
    const { issuer, audience, algorithms } = this.#settings;
    if (claims.iss !== issuer) return 'another issuer';
    const audiences: unknown[] = Array.isArray(claims.aud) ? claims.aud : [claims.aud];
    if (!audience.some((name) => audiences.includes(name))) return 'another audience';
    return algorithms.some((name) => name === header.alg) ? undefined : 'an unlisted algorithm';
  }

  async #verify(jwt: Jwt, found: FoundToken): Promise<Authentication> {
    const { publicKey, clockSkew, claims: mapping } = this.#settings;
    const algorithm = String(jwt.header.alg);
    if (!fitsKey(algorithm, publicKey) || !(await isSignedBy(jwt, publicKey, algorithm))) {
      return unrecognised(found.place, 'the signature does not verify');
    }
    const expiresAt = timeClaim(jwt.claims.exp);
    if (expiresAt === undefined) return rejected('token_invalid', 'no exp claim');
    const notBefore = jwt.claims.nbf === undefined ? 0 : (timeClaim(jwt.claims.nbf) ?? Infinity);
    if (notBefore > this.#context.clock() + clockSkew) {
      return rejected('token_invalid', 'nbf is in the future');
    }
    const identity = identityFromClaims(jwt.claims, mapping, this.#context.name);
    if (identity === undefined) return rejected('token_invalid', `no ${mapping.subject} claim`);

    const verified = { identity, lease: { expiresAt } };
    this.#cache.set(found.token, verified);
    return this.#admit(verified, found);
  }

  #admit({ identity, lease }: Verified, { consumed }: FoundToken): Authentication {
    if (lease.expiresAt <= this.#context.clock())
      return rejected('token_expired', 'exp has passed');
    return { outcome: 'authenticated', identity, consumed, lease };
  }
}
