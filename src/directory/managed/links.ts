import type { Link, LinkOwner } from '../../core/directory.js';
import type { Queries } from '../../database/tables.js';

export function findLinkOwner(db: Queries, link: Link): Promise<LinkOwner | undefined> {
  return db
    .selectFrom('sallyport_links')
    .select(['user_id as id', 'user_origin as origin'])
    .where('provider', '=', link.provider)
    .where('issuer', '=', link.issuer)
    .where('id', '=', link.id)
    .executeTakeFirst();
}

export async function insertLink(db: Queries, link: Link, owner: LinkOwner): Promise<void> {
  const { provider, issuer, id } = link;
  await db
    .insertInto('sallyport_links')
    .values({ provider, issuer, id, user_id: owner.id, user_origin: owner.origin })
    .execute();
}
