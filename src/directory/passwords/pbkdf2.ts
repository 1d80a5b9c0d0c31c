import { pbkdf2 as derive, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';
import { isUnambiguous, type Scheme } from './scheme.js';

const KEY_BYTES = 32;

// The stored form holds no parameters, and teams register either generation of Spring Security's
// defaults under either id, so its length decides.
const BY_LENGTH = new Map([
  [80, { digest: 'sha1', rounds: 185_000 }],
  [96, { digest: 'sha256', rounds: 310_000 }],
]);

/** The hex of a salt followed by the key. */
export const pbkdf2: Scheme = (encoded) => {
  const parameters = BY_LENGTH.get(encoded.length);
  if (parameters === undefined || !/^[0-9a-f]+$/i.test(encoded)) return undefined;
  const { digest, rounds } = parameters;
  const bytes = Buffer.from(encoded, 'hex');
  const salt = bytes.subarray(0, -KEY_BYTES);
  return {
    cost: `pbkdf2 ${digest} ${rounds}`,
    isWeak: false,
    needsRehash: isUnambiguous,
    async verify(password) {
      const key = await promisify(derive)(password, salt, rounds, KEY_BYTES, digest);
      return timingSafeEqual(key, bytes.subarray(-KEY_BYTES));
    },
  };
};
