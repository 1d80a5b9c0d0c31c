import { CompactSign } from 'jose';
import { decodeJwt, isSignedBy, timeClaim, type Jwt } from '../tokens/jwt.js';
import type { SigningKey } from './signing-keys.js';

const ISSUER = 'sallyport';
// RFC 9068. It keeps any other JWT signed with the same key from passing as an access token.
const TYPE = 'at+jwt';

export interface AccessGrant {
  readonly userId: string;
  readonly expiresAt: number;
}

/** The JWTs of one session authenticator. They name the user; roles are looked up at each use. */
export class AccessTokens {
  readonly #audience: string;
  readonly #key: SigningKey;

  constructor(audience: string, key: SigningKey) {
    this.#audience = audience;
    this.#key = key;
  }

  sign({ userId, expiresAt }: AccessGrant): Promise<string> {
    const exp = Math.ceil(expiresAt / 1000);
    const claims = { iss: ISSUER, aud: this.#audience, sub: userId, exp };
    return new CompactSign(Buffer.from(JSON.stringify(claims)))
      .setProtectedHeader({ alg: this.#key.algorithm, typ: TYPE, kid: this.#key.id })
      .sign(this.#key.privateKey);
  }

  /** The token, decoded, if it says that it is one of these. */
  recognise(token: string): Jwt | undefined {
    const jwt = decodeJwt(token);
    const isOurs =
      jwt?.header.typ === TYPE && jwt.claims.iss === ISSUER && jwt.claims.aud === this.#audience;
    return isOurs ? jwt : undefined;
  }

  async verify(jwt: Jwt): Promise<AccessGrant | undefined> {
    if (!(await isSignedBy(jwt, this.#key.publicKey, this.#key.algorithm))) return undefined;
    return { userId: String(jwt.claims.sub), expiresAt: timeClaim(jwt.claims.exp) ?? 0 };
  }
}
