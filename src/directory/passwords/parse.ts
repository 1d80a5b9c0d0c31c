import { argon2 } from './argon2.js';
import { bcrypt } from './bcrypt.js';
import { iteratedSha256 } from './iterated-sha256.js';
import { pbkdf2 } from './pbkdf2.js';
import type { Scheme, StoredPassword } from './scheme.js';
import { scrypt } from './scrypt.js';
import { ldap, plainText, saltedDigest } from './weak.js';

const md5 = saltedDigest('md5');

/** By the `{id}` that Spring Security's `DelegatingPasswordEncoder` puts before a hash. */
const SCHEMES = new Map<string, Scheme>([
  ['bcrypt', bcrypt],
  ['argon2', argon2],
  ['argon2@SpringSecurity_v5_8', argon2],
  ['pbkdf2', pbkdf2],
  ['pbkdf2@SpringSecurity_v5_8', pbkdf2],
  ['scrypt', scrypt],
  ['scrypt@SpringSecurity_v5_8', scrypt],
  ['sha256', iteratedSha256],
  ['MD5', md5],
  ['SHA-1', saltedDigest('sha1')],
  ['SHA-256', saltedDigest('sha256')],
  ['ldap', ldap],
  ['noop', plainText],
]);

/** Gives `undefined` for anything that is not a well-formed hash of a known kind. */
export function parseStoredPassword(stored: string): StoredPassword | undefined {
  const [, id, encoded = ''] = /^\{([^{}]*)\}(.*)$/s.exec(stored) ?? [];
  if (id !== undefined) return SCHEMES.get(id)?.(encoded);
  return bcrypt(stored) ?? argon2(stored) ?? md5(stored);
}
