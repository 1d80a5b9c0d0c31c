import { randomBytes } from 'node:crypto';
import type { App } from '../../core/directory.js';
import { OperatorError } from '../../core/errors.js';
import { durationOrZero } from '../../core/schema.js';
import { accountFields } from '../../directory/new-user.js';
import {
  accountId,
  assertManaged,
  type GrantKind,
  managedAccounts,
  notFound,
  pageOf,
  parseGrants,
} from '../admin/accounts.js';
import type { Report } from '../admin/command.js';
import type { Admin } from '../admin/open.js';
import type { GrantOptions, PageOptions } from '../admin/options.js';
import { printable, table, timeText } from '../admin/table.js';
import { printError } from '../output.js';

/** A request with a bad signature is checked against each of them. */
const MAX_SECRETS = 5;
const YEAR = 365 * 86_400_000;

const keepOldSchema = durationOrZero.refine((ms) => ms <= YEAR, 'must be at most 365d');

export interface AddOptions extends GrantOptions {
  readonly name?: string;
}

export async function add(admin: Admin, id: string, options: AddOptions): Promise<Report> {
  const secret = newSecret();
  const wanted = {
    id: admin.parse('the id', accountId, id),
    name: admin.parse('--name', accountFields(undefined).name.default(id), options.name),
    secrets: [{ value: secret }],
    roles: parseGrants(admin, 'roles', options.role),
    permissions: parseGrants(admin, 'permissions', options.permission),
    disabled: false,
  };
  const { store, relay } = await managedAccounts(admin);
  const directory = await admin.stores.directory();
  const app = (await directory.app(id)) === undefined ? await store.addApp(wanted) : undefined;
  if (app === undefined) throw new OperatorError(`There already is an app ${id}.`);
  await admin.audit(relay, { event: 'app.created', subject: id });
  return secretReport(admin, app, secret);
}

export async function list(admin: Admin, options: PageOptions): Promise<Report> {
  const directory = await admin.stores.directory();
  const declared = await Promise.all(
    (admin.config.directory?.apps ?? []).map(async ({ id }) => directory.app(id)),
  );
  const { accounts, next } = await pageOf(options, declared, (page) =>
    directory.managed?.listApps(page),
  );
  const apps = accounts.map((app) => viewOf(app, admin.clock()));
  return { json: { apps, next }, text: tableOf(apps) };
}

export async function setGrants(
  admin: Admin,
  id: string,
  kind: GrantKind,
  names: readonly string[],
): Promise<Report> {
  const grants = parseGrants(admin, kind, names);
  return appReport(admin, await change(admin, id, kind, () => grants));
}

export async function setDisabled(admin: Admin, id: string, disabled: boolean): Promise<Report> {
  return appReport(admin, await change(admin, id, 'disabled', () => disabled));
}

export async function rotateSecret(admin: Admin, id: string, keepOld: string): Promise<Report> {
  const now = admin.clock();
  const deadline = now + admin.parse('--keep-old', keepOldSchema, keepOld);
  const secret = newSecret();
  const app = await change(admin, id, 'secrets', ({ secrets }) => {
    const old = secrets
      .map(({ value, expiresAt = deadline }) => ({
        value,
        expiresAt: Math.min(expiresAt, deadline),
      }))
      .filter(({ expiresAt }) => expiresAt > now);
    if (old.length < MAX_SECRETS) return [{ value: secret }, ...old];
    // Dropping the oldest could cut off the one that the app still uses.
    throw new OperatorError(
      `The app has ${MAX_SECRETS} working secrets. Wait for one to end, or end all with --keep-old 0s.`,
    );
  });
  return secretReport(admin, app, secret);
}

async function change<K extends keyof App>(
  admin: Admin,
  id: string,
  field: K,
  valueFor: (app: App) => App[K],
): Promise<App> {
  const found = await (await admin.stores.directory()).app(id);
  if (found === undefined) throw notFound('app', id);
  assertManaged('app', id, found.origin);
  const { store, relay } = await managedAccounts(admin);
  const changed = await store.changeApp(id, (app) => ({ ...app, [field]: valueFor(app) }));
  if (changed === undefined) throw notFound('app', id);
  await admin.audit(relay, { event: 'app.changed', subject: id, changed: [field] });
  return changed;
}

/** Hex, which survives any shell, form field or properties file on its way to a partner. */
function newSecret(): string {
  return randomBytes(32).toString('hex');
}

/** The secret is alone on standard output, so that it can be sent to a file. */
function secretReport(admin: Admin, app: App, secret: string): Report {
  const view = viewOf(app, admin.clock());
  if (view.oldSecretsUntil !== null)
    printError(`Earlier secrets work until ${view.oldSecretsUntil}.`);
  printError(`The secret of ${printable(app.id)} is shown only this once:`);
  return { json: { ...view, secret }, text: secret };
}

function appReport(admin: Admin, app: App): Report {
  const view = viewOf(app, admin.clock());
  return { json: view, text: tableOf([view]) };
}

interface AppView extends Pick<App, 'id' | 'name' | 'roles' | 'permissions' | 'disabled'> {
  readonly source: string;
  readonly oldSecretsUntil: string | null;
}

function viewOf(app: App, now: number): AppView {
  const { id, name, origin, roles, permissions, disabled } = app;
  const until = Math.max(now, ...app.secrets.map(({ expiresAt = now }) => expiresAt));
  const oldSecretsUntil = until > now ? timeText(until) : null;
  return { id, name, source: origin, roles, permissions, disabled, oldSecretsUntil };
}

function tableOf(apps: readonly AppView[]): string {
  return table([
    ['ID', 'NAME', 'STATE', 'SOURCE', 'ROLES', 'PERMISSIONS'],
    ...apps.map(({ id, name, disabled, source, roles, permissions }) => {
      return [id, name, disabled ? 'disabled' : 'active', source, roles, permissions];
    }),
  ]);
}
