import { OperatorError } from '../../core/errors.js';
import { hashPassword } from '../../directory/passwords/argon2.js';
import { parseStoredPassword } from '../../directory/passwords/parse.js';
import { newPassword } from '../../login/validate.js';
import { type Admin, warn } from '../admin/open.js';
import { readSecret } from '../secret-input.js';

/** Asks for a password, or for a hash that another system made, and gives what is to be stored. */
export async function readPasswordHash({ config }: Admin, isHashed = false): Promise<string> {
  const { minLength = 1, allowWeakHashes = false } = config.settings.login?.password ?? {};
  if (!isHashed) {
    const password = await readSecret('password', { confirm: true });
    const [issue] = newPassword(minLength).safeParse(password).error?.issues ?? [];
    if (issue !== undefined) throw new OperatorError(`The password ${issue.message}.`);
    return hashPassword(password);
  }

  const hash = await readSecret('password hash');
  const stored = parseStoredPassword(hash);
  if (stored === undefined) {
    throw new OperatorError(
      'The input is not a password hash of a known form. Most need their prefix, such as {pbkdf2}.',
    );
  }
  // There is no reason to keep a password in the clear until its owner logs in.
  if (hash.startsWith('{noop}')) return hashPassword(hash.slice('{noop}'.length));
  if (stored.isWeak && !allowWeakHashes) {
    warn('this hash is weak, and logs in only with `login.password.allowWeakHashes: true`');
  }
  return hash;
}
