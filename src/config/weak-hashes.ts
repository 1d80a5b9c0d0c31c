import type { Finding } from '../core/finding.js';
import { flag, text } from '../core/schema.js';
import { parseStoredPassword } from '../directory/passwords/parse.js';
import type { Source } from './source.js';
import { Unresolved } from './unresolved.js';

/** The declared users whose stored password the gateway's settings would not let log in. */
export function* weakHashes(
  gateway: Source,
  directory: Source | undefined,
): Iterable<Omit<Finding, 'severity'>> {
  const allowed = gateway.get(['login', 'password', 'allowWeakHashes']);
  if (allowed instanceof Unresolved || flag.safeParse(allowed).data === true) return;
  const users = directory?.get(['users']);
  if (directory === undefined || !Array.isArray(users)) return;
  for (const index of users.keys()) {
    const path = ['users', index, 'password'];
    const hash = text.safeParse(directory.get(path)).data;
    if (hash === undefined || !parseStoredPassword(hash)?.isWeak) continue;
    yield {
      code: 'weak_password_hash',
      place: directory.placeOf(path),
      message: '`password` is plain text or a single-round hash',
      suggestion:
        'replace it using `sallyport hash-password`, or set `login.password.allowWeakHashes: true`',
    };
  }
}
