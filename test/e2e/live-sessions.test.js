import { once } from 'node:events';
import { join } from 'node:path';
import t from 'tap';
import { openDatabase } from '#dist/database/open.js';
import { DatabaseSource } from '#dist/directory/managed/source.js';
import { eventually } from '../support/eventually.js';
import {
  auditOf,
  bearer,
  cookiesOf,
  HASH,
  managed,
  outcome,
  PASSWORD,
  startShop,
} from '../support/shop.js';
import { echoOf, openWebSocket, webSocketUpstream } from '../support/websocket.js';

/** A gateway with the managed user carol, and a second connection to its database. */
async function start(t, carol, options) {
  const shop = await startShop(t, { gateway: managed(), ...options });
  const database = await openDatabase(
    { dataDir: join(shop.folder, '.data') },
    { clock: Date.now, log: console },
  );
  t.teardown(() => database.close());
  const accounts = new DatabaseSource(database);
  const state = { roles: ['USER'], permissions: [], disabled: false, locked: false, ...carol };
  await accounts.addUser({
    id: '9',
    username: 'carol',
    name: 'Carol',
    passwordHash: HASH,
    ...state,
  });
  return {
    ...shop,
    accounts,
    change: (fields) => accounts.changeUser('9', (user) => ({ ...user, ...fields })),
  };
}

t.test('an old form of hash is replaced at login, and no session notices', async (t) => {
  const shop = await start(t);
  await shop.login('carol', 'wrong');
  t.equal((await shop.accounts.user('username', 'carol')).passwordHash, HASH);
  const tokens = await Promise.all([shop.tokenOf('carol'), shop.tokenOf('carol')]);
  t.match((await shop.accounts.user('username', 'carol')).passwordHash, /^\{argon2\}\$argon2id\$/);
  for (const token of [...tokens, await shop.tokenOf('carol')]) {
    t.equal(outcome(await shop.send('/orders/1', { headers: bearer(token) })), '200');
  }
  t.notOk(auditOf(shop).some(({ event }) => event === 'account.changed'));
});

t.test('an expired password can be changed without a session', async (t) => {
  const shop = await start(t, { passwordExpiresAt: 1 });
  t.equal(outcome(await shop.login('carol')), '401 password_expired');
  const json = { username: 'carol', currentPassword: PASSWORD, newPassword: 'a new password' };
  t.equal(outcome(await shop.send('/auth/password', { json })), '204');
  t.equal(outcome(await shop.login('carol', 'a new password')), '200');
});

t.test("another process's changes reach a live session", async (t) => {
  const shop = await start(t);
  const headers = bearer(await shop.tokenOf('carol'));
  for (const [fields, expected] of [
    [{ roles: [] }, '403 forbidden'],
    [{ roles: ['ADMIN'] }, '200'],
    [{ locked: true }, '401 account_locked'],
    [{ locked: false, passwordVersion: 1 }, '401 session_revoked'],
  ]) {
    await shop.change(fields);
    t.ok(
      await eventually(async () => outcome(await shop.send('/orders/1', { headers })) === expected),
      expected,
    );
  }
});

t.test('a new password lifts the throttle on its account', async (t) => {
  const shop = await start(
    t,
    {},
    { gateway: managed({ password: { throttle: { account: { max: 1 } } } }) },
  );
  await shop.login('carol', 'wrong');
  t.equal(outcome(await shop.login('carol')), '429 rate_limited');
  await shop.change({ passwordVersion: 1 });
  t.equal(outcome(await shop.login('carol')), '200');
});

t.test('a WebSocket closes with its session', async (t) => {
  const { url } = await webSocketUpstream(t);
  const shop = await start(t, {}, { upstream: { url } });
  const open = async () => {
    const headers = cookiesOf(await shop.login('carol'));
    const socket = await openWebSocket(t, `${shop.url.replace('http', 'ws')}/orders/live`, {
      headers,
    });
    return { socket, headers, closed: once(socket, 'close') };
  };
  const [leaving, staying] = [await open(), await open()];
  await shop.send('/auth/logout', { method: 'POST', headers: leaving.headers });
  await leaving.closed;
  await shop.change({ roles: ['USER', 'ADMIN'] });
  t.equal(String(await echoOf(staying.socket, 'still here')), 'still here');
  await shop.change({ roles: [] });
  t.ok(await staying.closed, 'and when its user loses a role');
});
