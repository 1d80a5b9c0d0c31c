import { openDatabase } from '#dist/database/open.js';
import { scratchFolder } from './files.js';
import { needsPostgres, startPostgres } from './postgres.js';

/** Opens a database until the test ends. `logged` holds the lines of its log. */
export async function openForTest(t, target) {
  const logged = [];
  const writer = (level) => (fields, message) => logged.push({ level, message, ...fields });
  const log = Object.fromEntries(['debug', 'info', 'warn', 'error'].map((l) => [l, writer(l)]));
  const database = await openDatabase(target, { log });
  t.teardown(() => database.close());
  return Object.assign(database, { logged });
}

/** Runs `suite(t, newTarget)` for each engine. `newTarget(t)` names an empty database. */
export function onEachEngine(t, suite) {
  t.test('SQLite', (t) => suite(t, async (t) => ({ dataDir: scratchFolder(t) })));
  t.test('PostgreSQL', needsPostgres, async (t) => {
    const server = await startPostgres(t);
    await suite(t, async () => ({ url: await server.database() }));
  });
}
