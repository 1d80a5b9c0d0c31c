import type { User } from '../core/directory.js';
import type { Refusal } from '../core/errors.js';

/** Why this account may not be used now. Tell it only to a caller who has proven to be its owner. */
export function accountRefusal(
  account: Pick<User, 'id' | 'disabled'> & Partial<Pick<User, 'locked' | 'expiresAt'>>,
  now: number,
): (Refusal & { readonly reason: string }) | undefined {
  const { id, disabled, locked, expiresAt } = account;
  if (disabled) return { code: 'account_disabled', reason: `account ${id} is disabled` };
  if (locked) return { code: 'account_locked', reason: `account ${id} is locked` };
  if (expiresAt === undefined || now < expiresAt) return undefined;
  return { code: 'account_expired', reason: `account ${id} has expired` };
}
