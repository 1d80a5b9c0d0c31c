import type { User } from '../../core/directory.js';
import { lookUpUser, notFound, pageOf } from '../admin/accounts.js';
import type { Report } from '../admin/command.js';
import type { Admin } from '../admin/open.js';
import type { PageOptions } from '../admin/options.js';
import { table, timeText } from '../admin/table.js';

export async function findUser(admin: Admin, reference: string): Promise<User> {
  const user = await lookUpUser(admin, reference);
  if (user === undefined) throw notFound('user', reference);
  return user;
}

export async function show(admin: Admin, reference: string): Promise<Report> {
  return userReport(admin, await findUser(admin, reference));
}

export async function list(admin: Admin, options: PageOptions): Promise<Report> {
  const directory = await admin.stores.directory();
  const declared = await Promise.all(
    (admin.config.directory?.users ?? []).map(async ({ id }) => directory.user('id', id)),
  );
  const { accounts, next } = await pageOf(options, declared, (page) =>
    directory.managed?.listUsers(page),
  );
  const users = accounts.map((user) => viewOf(user, admin.clock()));
  const rows = users.map((u) => [u.id, u.username, u.name, u.state, u.source, u.roles]);
  return {
    json: { users, next },
    text: table([['ID', 'USERNAME', 'NAME', 'STATE', 'SOURCE', 'ROLES'], ...rows]),
  };
}

export function userReport(admin: Admin, user: User): Report {
  const view = viewOf(user, admin.clock());
  const rows = Object.entries(view).map(([key, value]) => [
    key,
    typeof value === 'boolean' ? String(value) : value,
  ]);
  return { json: view, text: table(rows) };
}

interface UserView extends Pick<User, 'id' | 'username' | 'name' | 'roles' | 'permissions'> {
  readonly [field: string]: string | readonly string[] | boolean | null;
  readonly state: string;
  readonly source: string;
}

/** Fields are named one by one, so that the hash is never among them. */
function viewOf(user: User, now: number): UserView {
  const { id, username, name, roles, permissions, disabled, locked } = user;
  const { expiresAt, passwordExpiresAt } = user;
  return {
    id,
    username,
    name,
    email: user.email ?? null,
    phone: user.phone ?? null,
    source: user.origin,
    state: stateOf(user, now),
    roles,
    permissions,
    disabled,
    locked,
    expiresAt: expiresAt === undefined ? null : timeText(expiresAt),
    hasPassword: user.passwordHash !== undefined,
    passwordExpiresAt: passwordExpiresAt === undefined ? null : timeText(passwordExpiresAt),
  };
}

function stateOf(user: User, now: number): string {
  const { disabled, locked, expiresAt = Infinity, passwordExpiresAt = Infinity } = user;
  if (disabled) return 'disabled';
  if (locked) return 'locked';
  if (expiresAt <= now) return 'expired';
  return passwordExpiresAt <= now ? 'password-expired' : 'active';
}
