// libsql blocks its thread while it waits for the disk, so it has this one to itself.
import { parentPort, workerData } from 'node:worker_threads';
import Libsql from 'libsql';
import { codeOf, messageOf } from '../../core/errors.js';

export interface Request {
  readonly id: number;
  /** Readers have a connection apart, on which no open transaction shows. */
  readonly connection: 'reader' | 'writer';
  readonly sql: string;
  /** Without them, `sql` is run as a script. */
  readonly parameters?: readonly unknown[];
}

export type Reply = { readonly id: number } & (
  { readonly rows: unknown[] } | { readonly error: string; readonly isBusy: boolean }
);

interface Connection {
  readonly database: Libsql.Database;
  /** Bounded by the queries in the source: values are always parameters. */
  readonly statements: Map<string, Libsql.Statement>;
}

const connections = new Map<Request['connection'], Connection>();

function connect(name: Request['connection']): Connection {
  // No busy timeout: the caller tries again, and meanwhile this thread serves others.
  const database = new Libsql(workerData as string, { timeout: 0 });
  try {
    // `fullfsync` is for macOS, where a plain fsync leaves data in the drive's cache.
    database.exec('pragma journal_mode = wal; pragma synchronous = full; pragma fullfsync = on');
  } catch (error) {
    database.close();
    throw error;
  }
  const connection = { database, statements: new Map<string, Libsql.Statement>() };
  connections.set(name, connection);
  return connection;
}

function run({ connection, sql, parameters }: Request): unknown[] {
  const { database, statements } = connections.get(connection) ?? connect(connection);
  if (!parameters) {
    // libsql leaves a prepared `begin` that was busy in progress, and no `commit` succeeds after.
    database.exec(sql);
    return [];
  }
  const statement = statements.get(sql) ?? database.prepare(sql);
  statements.set(sql, statement);
  if (statement.reader) return statement.all(parameters);
  statement.run(parameters);
  return [];
}

function answer(request: Request): Reply {
  try {
    return { id: request.id, rows: run(request) };
  } catch (error) {
    const isBusy = codeOf(error)?.startsWith('SQLITE_BUSY') ?? false;
    return { id: request.id, error: messageOf(error), isBusy };
  }
}

parentPort?.on('message', (request: Request | 'close') => {
  if (request !== 'close') return parentPort?.postMessage(answer(request));
  for (const { database } of connections.values()) database.close();
  parentPort?.close();
});
