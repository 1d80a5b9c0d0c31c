import type { Scheme } from './scheme.js';

const PHC =
  /^(\$argon2(?:id|i|d)(?:\$v=\d+)?\$m=(\d+),t=([1-9]\d?),p=([1-9]\d?))\$[A-Za-z0-9+/]{11,}\$[A-Za-z0-9+/]{16,}$/;
const MAX_MEMORY_KIB = 1024 * 1024;

export const argon2: Scheme = (encoded) => {
  const [, cost, memory, , lanes] = PHC.exec(encoded) ?? [];
  const kib = Number(memory);
  if (cost === undefined || kib > MAX_MEMORY_KIB || kib < 8 * Number(lanes)) return undefined;
  return {
    cost,
    isWeak: false,
    needsRehash: () => !cost.startsWith('$argon2id$') || kib < 19_456,
    async verify(password) {
      const { verify } = await import('@node-rs/argon2');
      return verify(encoded, password);
    },
  };
};

/** Hashes with argon2id at OWASP's first recommended setting, in the form that Spring Security reads. */
export async function hashPassword(password: string): Promise<string> {
  const { hash } = await import('@node-rs/argon2');
  return `{argon2}${await hash(password, { memoryCost: 19_456, timeCost: 2, parallelism: 1 })}`;
}
