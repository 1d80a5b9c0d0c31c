import type { User } from '../../core/directory.js';
import {
  assertManaged,
  type GrantKind,
  managedAccounts,
  notFound,
  parseExpiry,
  parseGrants,
} from '../admin/accounts.js';
import type { Report } from '../admin/command.js';
import type { Admin } from '../admin/open.js';
import { endSessions } from '../sessions/actions.js';
import { readPasswordHash } from './password.js';
import { findUser, userReport } from './show.js';

export interface ExpireOptions {
  readonly at: string;
  readonly password?: true;
}

export async function setGrants(
  admin: Admin,
  reference: string,
  kind: GrantKind,
  names: readonly string[],
): Promise<Report> {
  const grants = parseGrants(admin, kind, names);
  const { id } = await findManaged(admin, reference);
  // Else nothing could take away a role that a provider gave.
  const edit = kind === 'roles' ? { roles: grants, mappedRoles: undefined } : { [kind]: grants };
  return userReport(admin, await change(admin, id, kind, (user) => ({ ...user, ...edit })));
}

export async function setState(
  admin: Admin,
  reference: string,
  field: 'disabled' | 'locked',
  value: boolean,
): Promise<Report> {
  const { id } = await findManaged(admin, reference);
  const changed = await change(admin, id, field, (user) => ({ ...user, [field]: value }));
  if (field === 'disabled' && value) await endSessions(admin, { userId: id }, 'account disabled');
  return userReport(admin, changed);
}

export async function setPassword(
  admin: Admin,
  reference: string,
  { hashed }: { readonly hashed?: true },
): Promise<Report> {
  const { id } = await findManaged(admin, reference);
  const passwordHash = await readPasswordHash(admin, hashed);
  const changed = await change(admin, id, 'password', (user) => ({
    ...user,
    passwordHash,
    passwordVersion: user.passwordVersion + 1,
    passwordExpiresAt: undefined,
  }));
  await endSessions(admin, { userId: id }, 'password changed');
  return userReport(admin, changed);
}

export async function expire(
  admin: Admin,
  reference: string,
  { at, password }: ExpireOptions,
): Promise<Report> {
  const time = parseExpiry(admin, '--at', at);
  const field = password ? 'passwordExpiresAt' : 'expiresAt';
  const { id } = await findManaged(admin, reference);
  return userReport(admin, await change(admin, id, field, (user) => ({ ...user, [field]: time })));
}

async function findManaged(admin: Admin, reference: string): Promise<User> {
  const user = await findUser(admin, reference);
  assertManaged('user', user.username, user.origin);
  return user;
}

async function change(
  admin: Admin,
  id: string,
  field: string,
  edit: (user: User) => User,
): Promise<User> {
  const { store, relay } = await managedAccounts(admin);
  const user = await store.changeUser(id, edit);
  // No edit here touches a name, so none can be taken.
  if (user === undefined || 'taken' in user) throw notFound('user', id);
  await admin.audit(relay, { event: 'account.changed', subject: id, changed: [field] });
  return user;
}
