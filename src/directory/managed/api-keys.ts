import type { AppCredential } from '../../core/directory.js';
import type { Announce } from '../../database/database.js';
import type { Queries } from '../../database/tables.js';

export function findKeyOwner(db: Queries, digest: string): Promise<{ id: string } | undefined> {
  return db
    .selectFrom('sallyport_api_keys')
    .select('app_id as id')
    .where('digest', '=', digest)
    .executeTakeFirst();
}

/** Brings the index in step with an app's keys. Each digest is announced, as it is cached apart. */
export async function indexApiKeys(
  db: Queries,
  announce: Announce,
  appId: string,
  before: readonly AppCredential[] = [],
  after: readonly AppCredential[] = [],
): Promise<void> {
  const had = new Set(before.map(({ value }) => value));
  const has = new Set(after.map(({ value }) => value));
  for (const digest of new Set([...had, ...has])) {
    if (had.has(digest) && has.has(digest)) continue;
    await (has.has(digest)
      ? db.insertInto('sallyport_api_keys').values({ digest, app_id: appId }).execute()
      : db.deleteFrom('sallyport_api_keys').where('digest', '=', digest).execute());
    await announce('app', digest);
  }
}
