import t from 'tap';
import { EmbeddedSessions } from '#dist/state/embedded/sessions.js';
import { openForTest } from '../support/database.js';
import { scratchFolder } from '../support/files.js';
import { HOUR, newSession, sessionContract } from './session-contract.js';

await sessionContract(t, (t, clock) => {
  const target = { dataDir: scratchFolder(t) };
  const open = async () => new EmbeddedSessions(await openForTest(t, target), clock);
  return Promise.all([open(), open()]);
});

async function withSessions(t, count, clock) {
  const database = await openForTest(t, { dataDir: scratchFolder(t) });
  const store = new EmbeddedSessions(database, clock);
  for (let i = 0; i < count; i++) await store.add(newSession(`old ${i}`, clock()), Infinity);
  return { database, store };
}

t.test('each new session purges a batch of old ones', async (t) => {
  let now = 0;
  const { database, store } = await withSessions(t, 130, () => now);
  const rowsAfter = async (id) => {
    await store.add(newSession(id, now), Infinity);
    return (await database.read((db) => db.selectFrom('sallyport_sessions').select('id').execute()))
      .length;
  };
  now += 25 * HOUR;
  t.strictSame([await rowsAfter('a'), await rowsAfter('b')], [31, 2]);
});

t.test('ending very many sessions is one piece of news', async (t) => {
  const { store } = await withSessions(t, 101, () => 0);
  const heard = [];
  store.changes.subscribe((id) => heard.push(id));
  t.equal((await store.revoke({ userId: 'ada' })).length, 101);
  t.strictSame(heard, [undefined]);
});
