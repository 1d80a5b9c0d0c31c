import { createHash, timingSafeEqual } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import type { Scheme } from './scheme.js';

const SALT_BYTES = 8;
const ROUNDS = 1024;
const ROUNDS_PER_TURN = 128;

/** Spring Security's `StandardPasswordEncoder`: the hex of a salt followed by the digest. */
export const iteratedSha256: Scheme = (encoded) => {
  if (!/^[0-9a-f]{80}$/i.test(encoded)) return undefined;
  const bytes = Buffer.from(encoded, 'hex');
  return {
    cost: `sha256 ${ROUNDS}`,
    isWeak: false,
    needsRehash: () => true,
    async verify(password) {
      let digest: Buffer = Buffer.concat([bytes.subarray(0, SALT_BYTES), Buffer.from(password)]);
      for (let round = 1; round <= ROUNDS; round += 1) {
        digest = createHash('sha256').update(digest).digest();
        // A trip to the thread pool costs more than a round, so the loop gives way instead.
        if (round % ROUNDS_PER_TURN === 0) await setImmediate();
      }
      return timingSafeEqual(digest, bytes.subarray(SALT_BYTES));
    },
  };
};
