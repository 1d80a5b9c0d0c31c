import type { Scheme } from './scheme.js';

const PHC =
  /^(\$argon2(?:id|i|d)(?:\$v=1[69])?\$m=([1-9]\d*),t=([1-9]\d?),p=([1-9]\d?))\$([A-Za-z0-9+/]{11,})\$([A-Za-z0-9+/]{16,})$/;
const MAX_MEMORY_KIB = 1024 * 1024;

/** One of OWASP's recommended settings. */
const CURRENT = { memoryCost: 19_456, timeCost: 2, parallelism: 1 };

export const argon2: Scheme = (encoded) => {
  const [, cost, memory, passes, lanes, ...fields] = PHC.exec(encoded) ?? [];
  const kib = Number(memory);
  if (cost === undefined || kib > MAX_MEMORY_KIB || kib < 8 * Number(lanes)) return undefined;
  if (!fields.every(isCanonicalBase64)) return undefined;
  const isCurrent =
    cost.startsWith('$argon2id$v=19$') &&
    kib >= CURRENT.memoryCost &&
    kib * Number(passes) >= CURRENT.memoryCost * CURRENT.timeCost;
  return {
    cost,
    isWeak: false,
    needsRehash: () => !isCurrent,
    async verify(password) {
      const { verify } = await import('@node-rs/argon2');
      return verify(encoded, password);
    },
  };
};

/** Hashes with argon2id, in the form that Spring Security reads. */
export async function hashPassword(password: string): Promise<string> {
  const { hash } = await import('@node-rs/argon2');
  return `{argon2}${await hash(password, CURRENT)}`;
}

/** The library throws on any other. */
function isCanonicalBase64(text: string): boolean {
  return Buffer.from(text, 'base64').toString('base64').replace(/=+$/, '') === text;
}
