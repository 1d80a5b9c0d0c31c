import { randomUUID } from 'node:crypto';
import type {
  App,
  Link,
  LinkOwner,
  ManagedSource,
  NewApp,
  NewUser,
  Taken,
  User,
  UserKey,
} from '../../core/directory.js';
import { extended } from '../../core/extended.js';
import { andThen, type MaybePromise } from '../../core/maybe-promise.js';
import { RecordCache } from '../../core/record-cache.js';
import type { Announce, Database } from '../../database/database.js';
import type { Queries, Tables } from '../../database/tables.js';
import { canonicalKey } from '../canonical.js';
import { USER_KEYS } from '../file-source.js';
import { findKeyOwner, indexApiKeys } from './api-keys.js';
import { isStorable, requireStorable } from './keys.js';
import { findLinkOwner, insertLink } from './links.js';

type Page = Parameters<ManagedSource['listUsers']>[0];
type UserRow = Tables['sallyport_users'];

const CACHED_RECORDS = 10_000;

const dataOf = (record: NewUser | NewApp): string =>
  JSON.stringify({ ...record, id: undefined, origin: undefined });

const storedUser = ({ id, data }: { id: string; data: string }): User =>
  extended(JSON.parse(data) as User, { id, origin: 'database' });

function userOf(row: { id: string; data: string }): User {
  const user = storedUser(row);
  const mapped = user.mappedRoles?.map(({ role }) => role);
  return mapped ? { ...user, roles: [...new Set([...user.roles, ...mapped])] } : user;
}

const appOf = ({ id, data }: { id: string; data: string }): App =>
  extended(JSON.parse(data) as App, { id, origin: 'database' });

const findUser = (db: Queries, key: UserKey, value: string): Promise<UserRow | undefined> =>
  db.selectFrom('sallyport_users').selectAll().where(key, '=', value).executeTakeFirst();

async function findApp(db: Queries, id: string): Promise<App | undefined> {
  const row = await db
    .selectFrom('sallyport_apps')
    .selectAll()
    .where('id', '=', id)
    .executeTakeFirst();
  return row && appOf(row);
}

/** The constraints would refuse these too, but name only the first. */
async function takenKeys(db: Queries, row: UserRow, before?: UserRow): Promise<UserKey[]> {
  const taken: UserKey[] = [];
  for (const key of USER_KEYS) {
    const value = row[key];
    if (value !== null && value !== before?.[key] && (await findUser(db, key, value)))
      taken.push(key);
  }
  return taken;
}

async function insertUser(db: Queries, announce: Announce, row: UserRow): Promise<User | Taken> {
  const taken = await takenKeys(db, row);
  if (taken.length > 0) return { taken };
  await db.insertInto('sallyport_users').values(row).execute();
  await announce('user', row.id);
  return userOf(row);
}

/** The users and apps in the gateway's own database. */
export class DatabaseSource implements ManagedSource {
  readonly origin = 'database';
  readonly #database: Database;
  readonly #country: string | undefined;
  readonly #users: RecordCache<User>;
  readonly #apps: RecordCache<App>;
  readonly #keyOwners: RecordCache<{ id: string }>;

  constructor(database: Database, defaultCountry: string | undefined) {
    this.#database = database;
    this.#country = defaultCountry;
    this.#users = new RecordCache((id) => this.#readUser('id', id), CACHED_RECORDS, {
      changes: database.changes('user'),
    });
    this.#apps = new RecordCache((id) => database.read((db) => findApp(db, id)), CACHED_RECORDS, {
      changes: database.changes('app'),
    });
    this.#keyOwners = new RecordCache(
      (digest) => database.read((db) => findKeyOwner(db, digest)),
      CACHED_RECORDS,
      { changes: database.changes('app') },
    );
  }

  user(key: UserKey, value: string): MaybePromise<User | undefined> {
    if (key === 'id') return isStorable(value) ? this.#users.get(value) : undefined;
    const canonical = canonicalKey(key, value, this.#country);
    return isStorable(canonical) ? this.#readUser(key, canonical) : undefined;
  }

  app(id: string): MaybePromise<App | undefined> {
    return isStorable(id) ? this.#apps.get(id) : undefined;
  }

  keyOwner(digest: string): MaybePromise<string | undefined> {
    return andThen(this.#keyOwners.get(digest), (owner) => owner?.id);
  }

  linkOwner(link: Link): Promise<LinkOwner | undefined> {
    return this.#database.read((db) => findLinkOwner(db, link));
  }

  async addUser(user: NewUser): Promise<User | Taken> {
    const row = this.#newRow(user);
    return this.#database.write((db, announce) => insertUser(db, announce, row));
  }

  async addLinkedUser(link: Link, user: NewUser): Promise<User | Taken | undefined> {
    const row = this.#newRow(user);
    return this.#database.write(async (db, announce) => {
      if (await findLinkOwner(db, link)) return undefined;
      const added = await insertUser(db, announce, row);
      if (!('taken' in added)) await insertLink(db, link, added);
      return added;
    });
  }

  addLink(link: Link, owner: LinkOwner): Promise<boolean> {
    return this.#database.write(async (db) => {
      if (await findLinkOwner(db, link)) return false;
      await insertLink(db, link, owner);
      return true;
    });
  }

  async changeUser(id: string, change: (user: User) => User): Promise<User | Taken | undefined> {
    if (!isStorable(id)) return undefined;
    return this.#database.write(async (db, announce) => {
      const before = await findUser(db, 'id', id);
      if (!before) return undefined;
      const row = this.#rowOf({ ...change(storedUser(before)), id }, before);
      const taken = await takenKeys(db, row, before);
      if (taken.length > 0) return { taken };
      await db.updateTable('sallyport_users').set(row).where('id', '=', id).execute();
      await announce('user', id);
      return userOf(row);
    });
  }

  async listUsers(page: Page): Promise<User[]> {
    return (await this.#list('sallyport_users', page)).map(userOf);
  }

  async addApp(app: NewApp): Promise<App | undefined> {
    const row = { id: requireStorable('id', app.id), data: dataOf(app) };
    return this.#database.write(async (db, announce) => {
      if (await findApp(db, row.id)) return undefined;
      await db.insertInto('sallyport_apps').values(row).execute();
      await announce('app', row.id);
      await indexApiKeys(db, announce, row.id, [], app.apiKeys);
      return appOf(row);
    });
  }

  async changeApp(id: string, change: (app: App) => App): Promise<App | undefined> {
    if (!isStorable(id)) return undefined;
    return this.#database.write(async (db, announce) => {
      const before = await findApp(db, id);
      if (!before) return undefined;
      const after = change(before);
      const data = dataOf(after);
      await db.updateTable('sallyport_apps').set({ data }).where('id', '=', id).execute();
      await announce('app', id);
      await indexApiKeys(db, announce, id, before.apiKeys, after.apiKeys);
      return appOf({ id, data });
    });
  }

  async listApps(page: Page): Promise<App[]> {
    return (await this.#list('sallyport_apps', page)).map(appOf);
  }

  async #readUser(key: UserKey, value: string): Promise<User | undefined> {
    const row = await this.#database.read((db) => findUser(db, key, value));
    return row && userOf(row);
  }

  #list(
    table: 'sallyport_users' | 'sallyport_apps',
    { after, limit }: Page,
  ): Promise<{ id: string; data: string }[]> {
    const start = after ? requireStorable('after', after) : '';
    return this.#database.read((db) =>
      db
        .selectFrom(table)
        .select(['id', 'data'])
        .where('id', '>', start)
        .orderBy('id')
        .limit(limit)
        .execute(),
    );
  }

  #newRow(user: NewUser): UserRow {
    const id = requireStorable('id', user.id ?? randomUUID());
    return this.#rowOf({ ...user, id, origin: this.origin, passwordVersion: 0 });
  }

  /** An unchanged field keeps its key: the default country may have changed since it was stored. */
  #rowOf(user: User, before?: UserRow): UserRow {
    const old = before && userOf(before);
    const keyOf = (key: UserKey, value: string): string =>
      (old?.[key] === value ? before?.[key] : undefined) ??
      requireStorable(key, canonicalKey(key, value, this.#country));
    return {
      id: user.id,
      username: keyOf('username', user.username),
      phone: user.phone === undefined ? null : keyOf('phone', user.phone),
      email: user.email === undefined ? null : keyOf('email', user.email),
      data: dataOf(user),
    };
  }
}
