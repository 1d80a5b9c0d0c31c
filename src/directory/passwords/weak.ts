import { createHash, timingSafeEqual } from 'node:crypto';
import type { Scheme, StoredPassword } from './scheme.js';

const DIGEST_BYTES = { md5: 16, sha1: 20, sha256: 32 };
type Algorithm = keyof typeof DIGEST_BYTES;

/** An optional `{salt}`, then the hex of a digest of the password and that salt, braces included. */
export function saltedDigest(algorithm: Algorithm): Scheme {
  return (encoded) => {
    const [, salt = '', hex = ''] = /^(\{[^}]*\})?([0-9a-f]+)$/i.exec(encoded) ?? [];
    if (hex.length !== 2 * DIGEST_BYTES[algorithm]) return undefined;
    return singleRound(algorithm, Buffer.from(hex, 'hex'), salt);
  };
}

/** `{SSHA}` or `{SHA}`, then the base64 of a SHA-1 digest followed by its salt. */
export const ldap: Scheme = (encoded) => {
  const [, label = '', base64 = ''] = /^\{(S?SHA)\}([A-Za-z0-9+/]+={0,2})$/i.exec(encoded) ?? [];
  const bytes = Buffer.from(base64, 'base64');
  const salt = bytes.subarray(DIGEST_BYTES.sha1);
  if (bytes.length < DIGEST_BYTES.sha1) return undefined;
  if (label.toUpperCase() === 'SHA' && salt.length > 0) return undefined;
  return singleRound('sha1', bytes.subarray(0, DIGEST_BYTES.sha1), salt);
};

/** Compared by digest, so that the time taken does not tell the password's length. */
export const plainText: Scheme = (encoded) =>
  encoded === '' ? undefined : singleRound('sha256', digestOf('sha256', encoded, ''), '');

function singleRound(algorithm: Algorithm, digest: Buffer, salt: Buffer | string): StoredPassword {
  return {
    cost: 'single round',
    isWeak: true,
    needsRehash: () => true,
    verify: (password) =>
      Promise.resolve(timingSafeEqual(digestOf(algorithm, password, salt), digest)),
  };
}

function digestOf(algorithm: Algorithm, password: string, salt: Buffer | string): Buffer {
  return createHash(algorithm).update(password).update(salt).digest();
}
