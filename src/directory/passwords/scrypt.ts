import { scrypt as derive, type ScryptOptions, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';
import { isUnambiguous, type Scheme } from './scheme.js';

const LAYOUT =
  /^\$([0-9a-f]{5,6})\$([A-Za-z0-9+/]{2,1366}={0,2})\$([A-Za-z0-9+/]{22,1366}={0,2})$/i;
/** Spring Security's default takes 64 MiB, and OWASP's 128 MiB. */
const MAX_MEMORY_BYTES = 256 * 2 ** 20;
/** Memory times passes, which decides how long a check holds a thread. */
const MAX_WORK_BYTES = 4 * MAX_MEMORY_BYTES;

const deriveKey = promisify<string, Buffer, number, ScryptOptions, Buffer>(derive);

/** `$parameters$salt$key`, where the parameters are the hex of `log2(N) << 16 | r << 8 | p`. */
export const scrypt: Scheme = (encoded) => {
  const [, parameters, salt = '', key = ''] = LAYOUT.exec(encoded) ?? [];
  if (parameters === undefined) return undefined;
  const packed = Number.parseInt(parameters, 16);
  const [logN, r, p] = [packed >> 16, (packed >> 8) & 0xff, packed & 0xff];
  const N = 2 ** logN;
  const memory = 128 * N * r;
  // RFC 7914, section 2.
  const isValid = logN >= 1 && logN < 16 * r && p >= 1;
  if (!isValid || memory > MAX_MEMORY_BYTES || memory * p > MAX_WORK_BYTES) return undefined;
  const options = { N, r, p, maxmem: 2 * MAX_MEMORY_BYTES };
  const expected = Buffer.from(key, 'base64');
  return {
    cost: `scrypt ${N} ${r} ${p}`,
    isWeak: false,
    needsRehash: isUnambiguous,
    async verify(password) {
      const actual = await deriveKey(
        password,
        Buffer.from(salt, 'base64'),
        expected.length,
        options,
      );
      return timingSafeEqual(actual, expected);
    },
  };
};
