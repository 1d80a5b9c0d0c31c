import type { KeyObject } from 'node:crypto';

export const ASYMMETRIC_ALGORITHMS = [
  'RS256',
  'RS384',
  'RS512',
  'PS256',
  'PS384',
  'PS512',
  'ES256',
  'ES384',
  'ES512',
  'EdDSA',
  'Ed25519',
] as const;

export const HMAC_ALGORITHMS = ['HS256', 'HS384', 'HS512'] as const;

const CURVES: Readonly<Record<string, string>> = {
  prime256v1: 'ES256',
  secp384r1: 'ES384',
  secp521r1: 'ES512',
};

/**
 * Whether `algorithm` may be used with `key`. RFC 7518 wants RSA keys of at least 2048 bits, and
 * secrets at least as long as the hash. `allowShort` takes 1024 bits, and any secret but none.
 */
export function fitsKey(algorithm: string, key: KeyObject, allowShort = false): boolean {
  if (key.type === 'secret') {
    const bits = (key.symmetricKeySize ?? 0) * 8;
    return algorithm.startsWith('HS') && bits >= (allowShort ? 8 : Number(algorithm.slice(2)));
  }
  const { modulusLength = 0, namedCurve = '' } = key.asymmetricKeyDetails ?? {};
  switch (key.asymmetricKeyType) {
    case 'rsa':
      return /^[RP]S/.test(algorithm) && modulusLength >= (allowShort ? 1024 : 2048);
    case 'ec':
      return CURVES[namedCurve] === algorithm;
    case 'ed25519':
      return algorithm === 'EdDSA' || algorithm === 'Ed25519';
    default:
      return false;
  }
}
