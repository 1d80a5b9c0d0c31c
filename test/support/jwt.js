import { generateKeyPairSync } from 'node:crypto';
import { CompactSign } from 'jose';

const KINDS = {
  RS256: ['rsa', { modulusLength: 2048 }],
  ES256: ['ec', { namedCurve: 'P-256' }],
  EdDSA: ['ed25519'],
};

export const ISSUER = 'https://idp.example';
export const AUDIENCE = 'orders-api';

/** Someone else's identity provider: a key pair, and tokens with sound default claims. */
export function issuer(alg = 'ES256', kid = undefined) {
  const { publicKey, privateKey } = generateKeyPairSync(...KINDS[alg]);
  const pem = publicKey.export({ type: 'spki', format: 'pem' });
  const signJson = (json, header = {}, key = privateKey) =>
    new CompactSign(Buffer.from(json)).setProtectedHeader({ alg, kid, ...header }).sign(key);
  return {
    publicKey,
    privateKey,
    pem,
    settings: {
      type: 'jwt',
      issuer: ISSUER,
      audience: AUDIENCE,
      algorithms: [alg],
      publicKey: pem,
    },
    signJson,
    sign(claims, header, key) {
      const exp = Math.floor(Date.now() / 1000) + 600;
      const usual = { iss: ISSUER, aud: AUDIENCE, sub: 'carol', exp };
      return signJson(JSON.stringify({ ...usual, ...claims }), header, key);
    },
  };
}
