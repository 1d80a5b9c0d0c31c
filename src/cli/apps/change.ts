import type { App } from '../../core/directory.js';
import { assertManaged, managedAccounts, notFound } from '../admin/accounts.js';
import type { Admin } from '../admin/open.js';

export async function findApp(admin: Admin, id: string): Promise<App> {
  const found = await (await admin.stores.directory()).app(id);
  if (found === undefined) throw notFound('app', id);
  return found;
}

export async function change<K extends keyof App>(
  admin: Admin,
  id: string,
  field: K,
  valueFor: (app: App) => App[K],
): Promise<App> {
  assertManaged('app', id, (await findApp(admin, id)).origin);
  const { store, relay } = await managedAccounts(admin);
  const changed = await store.changeApp(id, (app) => ({ ...app, [field]: valueFor(app) }));
  if (changed === undefined) throw notFound('app', id);
  await admin.audit(relay, { event: 'app.changed', subject: id, changed: [field] });
  return changed;
}
