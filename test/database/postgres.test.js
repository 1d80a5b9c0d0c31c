import { inspect } from 'node:util';
import { sql } from 'kysely';
import t from 'tap';
import { DatabaseSource } from '#dist/directory/managed/source.js';
import { newUser } from '../directory/contract.js';
import { openForTest } from '../support/database.js';
import { eventually } from '../support/eventually.js';
import { needsPostgres, queryPostgres, startPostgres } from '../support/postgres.js';
import { startProcess } from './process.js';

const UNAVAILABLE = { refusal: { code: 'dependency_unavailable' } };

const failureOf = (promise) =>
  promise.then(
    () => undefined,
    (error) => error,
  );
const isLive = (database) => database.changes('user').isLive();
const changed = (url, parts) => Object.assign(new URL(url), parts).href;

t.test('PostgreSQL', needsPostgres, async (t) => {
  const server = await startPostgres(t);

  for (const [outage, begin, end] of [
    ['stopped', server.stop, server.start],
    ['frozen', server.freeze, server.thaw],
  ]) {
    await t.test(`while it is ${outage} nothing is trusted, and then all recovers`, async (t) => {
      const database = await openForTest(t, { url: await server.database() });
      const source = new DatabaseSource(database);
      await source.addUser(newUser('ada', { id: '1' }));
      await source.user('id', '1');
      await begin();
      await eventually(() => !isLive(database));
      const failures = await Promise.all(
        [source.user('id', '1'), source.app('a'), source.addUser(newUser('bob'))].map(failureOf),
      );
      t.match(failures, [UNAVAILABLE, UNAVAILABLE, UNAVAILABLE]);
      await eventually(() => !database.isUp);
      await end();
      await eventually(() => isLive(database));
      t.equal((await source.user('id', '1')).username, 'ada');
      t.equal((await source.addUser(newUser('bob'))).username, 'bob');
      t.match([database.logged[0], database.logged.at(-1)], [{ level: 'warn' }, { level: 'info' }]);
      t.notMatch(inspect([failures, database.logged], { depth: null }), server.password);
    });

    await t.test(`if it is ${outage} at the start, it is migrated once it is back`, async (t) => {
      const url = await server.database();
      await begin();
      const database = await openForTest(t, { url });
      const source = new DatabaseSource(database);
      t.match(database.logged, [{ level: 'warn', reason: /^PostgreSQL: / }]);
      await t.rejects(source.user('id', '1'), UNAVAILABLE);
      await t.rejects(source.addUser(newUser('ada')), UNAVAILABLE);
      await end();
      await eventually(() => isLive(database));
      t.equal((await source.addUser(newUser('ada'))).username, 'ada');
    });
  }

  await t.test('a process ends after closing, though the server is frozen', async (t) => {
    const script = `await source.app('a'); say('open');
      while (database.changes('app').isLive()) await new Promise((go) => setTimeout(go, 20))`;
    const child = await startProcess(t, { url: await server.database() }, script);
    const exited = child.go();
    await eventually(() => child.said().length);
    await server.freeze();
    t.equal(await exited, 0);
    server.thaw();
  });

  await t.test('what waiting cannot mend stops the start, without the password', async (t) => {
    const url = await server.database();
    await queryPostgres(url, "create database latin encoding 'LATIN1' template template0");
    await queryPostgres(url, "create role guest login password 'guest-password'");
    await queryPostgres(url, 'revoke create on schema public from public');
    for (const [parts, message] of [
      [{ password: `${server.password}x` }, /password authentication failed/],
      [{ password: '' }, /password/],
      [{ pathname: '/absent' }, /database "absent" does not exist/],
      [{ pathname: '/latin' }, /encoding LATIN1/],
      [{ search: '?sslmode=verify-full' }, /does not support SSL/],
      [{ username: 'guest', password: 'guest-password' }, /permission denied/],
    ]) {
      const error = await failureOf(openForTest(t, { url: changed(url, parts) }));
      t.match(error, { name: 'OperatorError', message });
      t.notMatch(inspect(error, { depth: null }), server.password);
    }
  });

  await t.test('a migrated database needs no right to create tables', async (t) => {
    const url = await server.database();
    await openForTest(t, { url });
    await queryPostgres(
      url,
      `create role worker login password 'worker-password';
       revoke create on schema public from public;
       grant select, insert, update, delete on all tables in schema public to worker`,
    );
    const worker = changed(url, { username: 'worker', password: 'worker-password' });
    const source = new DatabaseSource(await openForTest(t, { url: worker }));
    t.equal((await source.addUser(newUser('ada'))).username, 'ada');
  });

  await t.test("the server's defaults weaken no write", async (t) => {
    const defaults = '-c synchronous_commit=off -c default_transaction_isolation=serializable';
    const search = `?options=${encodeURIComponent(defaults)}`;
    const database = await openForTest(t, { url: changed(await server.database(), { search }) });
    const settings = (db) =>
      sql`select current_setting('synchronous_commit') as commit,
        current_setting('transaction_isolation') as isolation`.execute(db);
    t.match((await database.read(settings)).rows, [{ commit: 'off', isolation: 'serializable' }]);
    t.match((await database.write(settings)).rows, [{ commit: 'on', isolation: 'read committed' }]);
  });
});
