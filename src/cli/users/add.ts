import { OperatorError } from '../../core/errors.js';
import { accountFields, addUser } from '../../directory/new-user.js';
import { accountId, managedAccounts, parseGrants } from '../admin/accounts.js';
import type { Report } from '../admin/command.js';
import type { Admin } from '../admin/open.js';
import type { GrantOptions } from '../admin/options.js';
import { readPasswordHash } from './password.js';
import { userReport } from './show.js';

export interface AddOptions extends GrantOptions {
  readonly id?: string;
  readonly name?: string;
  readonly email?: string;
  readonly phone?: string;
  readonly password: boolean;
  readonly hashed?: true;
}

export async function add(admin: Admin, login: string, options: AddOptions): Promise<Report> {
  const fields = accountFields(admin.config.settings.directory?.defaultCountry);
  const username = admin.parse('the user name', fields.username, login);
  const profile = {
    username,
    id: admin.parse('--id', accountId.optional(), options.id),
    name: admin.parse('--name', fields.name, options.name ?? username),
    email: admin.parse('--email', fields.email.optional(), options.email),
    phone: admin.parse('--phone', fields.phone.optional(), options.phone),
    roles: parseGrants(admin, 'roles', options.role),
    permissions: parseGrants(admin, 'permissions', options.permission),
  };
  const { relay } = await managedAccounts(admin);
  const user = await addUser(await admin.stores.directory(), {
    ...profile,
    passwordHash: options.password ? await readPasswordHash(admin, options.hashed) : undefined,
    disabled: false,
    locked: false,
  });
  if ('taken' in user) {
    throw new OperatorError(`Another user already has this ${user.taken.join(' and this ')}.`);
  }
  await admin.audit(relay, { event: 'account.created', subject: user.id });
  return userReport(admin, user);
}
