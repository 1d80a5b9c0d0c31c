import type { Session } from '../core/session.js';
import { TokenCache } from '../tokens/cache.js';
import { decodeJwt, isSignedBy, timeClaim, type Jwt } from '../tokens/jwt.js';
import { signJwt, type SigningKeys } from './keys/key.js';

export const ISSUER = 'sallyport';
// RFC 9068. It keeps any other JWT signed with the same key from passing as an access token.
const TYPE = 'at+jwt';
const MAX_FOREIGN = 10_000;
const FOREIGN = {};

/** What a genuine token shows. Whether its session still stands is another question. */
export interface Proof {
  readonly sessionId: string;
  readonly expiresAt: number;
  /** For a JWT: the key that signed it. */
  readonly keyId?: string;
}

/** The JWTs of one session authenticator. They name the session; roles are looked up at each use. */
export class AccessTokens {
  readonly #audience: string;
  readonly #keys: SigningKeys;
  /** Other issuers' JWTs, which pass by here on their way along a chain. */
  readonly #foreign = new TokenCache(MAX_FOREIGN);

  constructor(audience: string, keys: SigningKeys) {
    this.#audience = audience;
    this.#keys = keys;
  }

  sign(session: Session, now: number, expiresAt: number): Promise<string> {
    return signJwt(this.#keys, TYPE, {
      iss: ISSUER,
      aud: this.#audience,
      sub: session.userId,
      sid: session.id,
      iat: Math.floor(now / 1000),
      exp: Math.ceil(expiresAt / 1000),
    });
  }

  /** The token, decoded, if it says that it is one of these. */
  recognise(token: string): Jwt | undefined {
    if (this.#foreign.get(token)) return undefined;
    const jwt = decodeJwt(token);
    const isOurs =
      jwt?.header.typ === TYPE && jwt.claims.iss === ISSUER && jwt.claims.aud === this.#audience;
    if (jwt && !isOurs) this.#foreign.set(token, FOREIGN);
    return isOurs ? jwt : undefined;
  }

  async verify(jwt: Jwt): Promise<Proof | undefined> {
    if (!this.hasKey(jwt.header.kid)) await this.#keys.refresh();
    const key = this.#keys.all.find(({ id }) => id === jwt.header.kid);
    if (key === undefined || !(await isSignedBy(jwt, key.verifying, key.algorithm)))
      return undefined;
    const expiresAt = timeClaim(jwt.claims.exp) ?? 0;
    return { sessionId: String(jwt.claims.sid), expiresAt, keyId: key.id };
  }

  hasKey(keyId: unknown): boolean {
    return this.#keys.all.some(({ id }) => id === keyId);
  }
}
