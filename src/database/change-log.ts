import { randomUUID } from 'node:crypto';
import type { Queries } from './tables.js';

/** How many of the latest changes the table holds. */
const KEPT_CHANGES = 10_000;

export type Topic = 'user' | 'app' | 'session' | 'audit';

export interface Position {
  readonly revision: number;
  readonly stamp: string;
}

export interface Change extends Position {
  readonly topic: string;
  /** Without one, anything of the topic may have changed. */
  readonly key: string | undefined;
}

export async function latestPosition(db: Queries): Promise<Position> {
  const row = await db
    .selectFrom('sallyport_changes')
    .select(['revision', 'stamp'])
    .orderBy('revision', 'desc')
    .limit(1)
    .executeTakeFirst();
  return { revision: Number(row?.revision ?? 0), stamp: row?.stamp ?? '' };
}

/**
 * For a write transaction. Writers exclude each other, so revisions commit in order and without
 * holes. A sequence would promise neither, and a reader could pass over a late commit.
 */
export async function appendChange(db: Queries, topic: Topic, key?: string): Promise<Change> {
  const revision = (await latestPosition(db)).revision + 1;
  const stamp = randomUUID();
  const data = key === undefined ? null : JSON.stringify(key);
  await db.insertInto('sallyport_changes').values({ revision, stamp, topic, data }).execute();
  await db
    .deleteFrom('sallyport_changes')
    .where('revision', '<=', revision - KEPT_CHANGES)
    .execute();
  return { revision, stamp, topic, key };
}

/** Gives `undefined` if the log no longer holds `last`: it was trimmed away, or undone by a restore. */
export async function changesAfter(
  db: Queries,
  last: Position,
  limit: number,
): Promise<Change[] | undefined> {
  const [first, ...rows] = await db
    .selectFrom('sallyport_changes')
    .selectAll()
    .where('revision', '>=', last.revision)
    .orderBy('revision')
    .limit(limit + 1)
    .execute();
  if (first?.stamp !== last.stamp) return undefined;
  return rows.map(({ revision, data, ...row }) => ({
    ...row,
    revision: Number(revision),
    key: data === null ? undefined : (JSON.parse(data) as string),
  }));
}
