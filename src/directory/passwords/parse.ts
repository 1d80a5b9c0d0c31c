import { argon2 } from './argon2.js';
import { bcrypt } from './bcrypt.js';
import type { Scheme, StoredPassword } from './scheme.js';

/** By the `{id}` that Spring Security's `DelegatingPasswordEncoder` puts before a hash. */
const SCHEMES = new Map<string, Scheme>([
  ['bcrypt', bcrypt],
  ['argon2', argon2],
  ['argon2@SpringSecurity_v5_8', argon2],
]);

/** Gives `undefined` for anything that is not a well-formed hash of a known kind. */
export function parseStoredPassword(stored: string): StoredPassword | undefined {
  const [, id, encoded = ''] = /^\{([^{}]*)\}(.*)$/s.exec(stored) ?? [];
  return id === undefined ? (bcrypt(stored) ?? argon2(stored)) : SCHEMES.get(id)?.(encoded);
}
