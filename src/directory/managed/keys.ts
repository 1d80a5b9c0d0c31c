import { RefusalError } from '../../core/errors.js';

/** Even at three bytes a character, well within what PostgreSQL can index. */
const MAX_LENGTH = 512;

/** PostgreSQL refuses NUL, and UTF-8 turns every lone surrogate into the same character. */
const UNSTORABLE = /[\0\p{Surrogate}]/u;

/** Whether a record can have this key. No other is ever sent to the database. */
export function isStorable(key: string | undefined): key is string {
  return key !== undefined && key !== '' && key.length <= MAX_LENGTH && !UNSTORABLE.test(key);
}

export function requireStorable(field: string, key: string | undefined): string {
  if (isStorable(key)) return key;
  const message = `must be well-formed, and 1 to ${MAX_LENGTH} characters long`;
  throw new RefusalError('validation_failed', {
    fields: { [field]: message },
    reason: `${field} ${message}`,
  });
}
