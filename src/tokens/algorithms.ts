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

const CURVES: Readonly<Record<string, string>> = {
  prime256v1: 'ES256',
  secp384r1: 'ES384',
  secp521r1: 'ES512',
};

/**
 * Whether `algorithm` may be used with `key`. RFC 7518 wants RSA keys of at least 2048 bits, and
 * secrets at least as long as the hash.
 */
export function fitsKey(algorithm: string, key: KeyObject): boolean {
  if (key.type === 'secret') {
    return (
      algorithm.startsWith('HS') && (key.symmetricKeySize ?? 0) * 8 >= Number(algorithm.slice(2))
    );
  }
  const { modulusLength = 0, namedCurve = '' } = key.asymmetricKeyDetails ?? {};
  switch (key.asymmetricKeyType) {
    case 'rsa':
      return /^[RP]S/.test(algorithm) && modulusLength >= 2048;
    case 'ec':
      return CURVES[namedCurve] === algorithm;
    case 'ed25519':
      return algorithm === 'EdDSA' || algorithm === 'Ed25519';
    default:
      return false;
  }
}
