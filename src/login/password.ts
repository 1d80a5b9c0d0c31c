import type { Directory, User } from '../core/directory.js';
import { RefusalError } from '../core/errors.js';
import type { PasswordChecker } from '../directory/passwords/checker.js';
import { parseStoredPassword } from '../directory/passwords/parse.js';

/** Gives the user whose password this is. An unknown user and a wrong password look alike. */
export async function checkPassword(
  { directory, passwords }: { directory: Directory; passwords: PasswordChecker },
  login: string,
  password: string,
): Promise<User> {
  const user = await directory.userByLogin(login);
  const stored = parseStoredPassword(user?.passwordHash ?? '');
  if ((await passwords.matches(password, stored)) && user) return user;
  const reason = user ? `wrong password for user ${user.id}` : 'no such user';
  throw new RefusalError('bad_credentials', { reason });
}
