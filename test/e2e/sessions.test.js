import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import {
  auditOf,
  bearer,
  chain,
  cookiesOf,
  DIRECTORY,
  outcome,
  PASSWORD,
  startShop,
} from '../support/shop.js';

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;

async function start(t, session, options) {
  const shop = await startShop(t, {
    authenticators: { users: { type: 'session', ...session } },
    isClockStopped: true,
    ...options,
  });
  return {
    ...shop,
    use: async (token) => outcome(await shop.send('/orders/1', { headers: bearer(token) })),
    refresh: (token) => shop.send('/auth/refresh', { json: { refresh_token: token } }),
    logout: (options) => shop.send('/auth/logout', { method: 'POST', ...options }),
  };
}

for (const format of ['jwt', 'opaque']) {
  t.test(`${format} access tokens`, async (t) => {
    t.test('a refresh gives new tokens, and the old access token lives out its time', async (t) => {
      const shop = await start(t, { format });
      const first = (await shop.login('ada')).json;
      t.equal(first.access_token.includes('.'), format === 'jwt');
      shop.advance(10 * MINUTE);
      const second = (await shop.refresh(first.refresh_token)).json;
      t.match(second, { token_type: 'Bearer', expires_in: 900, user: { id: '1' } });
      t.not(second.refresh_token, first.refresh_token);
      t.equal(await shop.use(first.access_token), '200');
      shop.advance(6 * MINUTE);
      t.equal(await shop.use(first.access_token), '401 token_expired');
      t.equal(await shop.use(second.access_token), '200');
      t.equal(await shop.use(second.refresh_token), '401 token_invalid');
      t.equal(outcome(await shop.refresh(second.access_token)), '401 token_invalid');
    });

    t.test('simultaneous refreshes all leave working tokens', async (t) => {
      const shop = await start(t, { format });
      const { refresh_token } = (await shop.login('ada')).json;
      const answers = await Promise.all(
        Array.from({ length: 8 }, () => shop.refresh(refresh_token)),
      );
      for (const { json } of answers) t.equal(await shop.use(json.access_token), '200');
      t.equal(new Set(answers.map(({ json }) => json.refresh_token)).size, 1);
      shop.advance(15 * MINUTE);
      t.equal(outcome(await shop.refresh(answers[0].json.refresh_token)), '200');
    });

    t.test('a later reuse of any spent refresh token ends the session', async (t) => {
      const shop = await start(t, { format });
      const other = (await shop.login('ada')).json;
      const stolen = (await shop.login('ada')).json;
      let current = stolen;
      for (let i = 0; i < 3; i++) {
        current = (await shop.refresh(current.refresh_token)).json;
        shop.advance(MINUTE);
      }
      t.equal(await shop.use(current.access_token), '200');
      t.equal(outcome(await shop.refresh(stolen.refresh_token)), '401 session_revoked');
      t.equal(await shop.use(current.access_token), '401 session_revoked');
      t.equal(outcome(await shop.refresh(current.refresh_token)), '401 session_revoked');
      t.equal(await shop.use(other.access_token), '200');
      t.match(auditOf(shop).at(-1), {
        event: 'session.revoked',
        subject: '1',
        reason: 'refresh token reused',
      });
    });

    t.test('a logout ends every token of its session, and no other', async (t) => {
      const shop = await start(t, { format });
      const [login, other] = [await shop.login('ada'), await shop.login('ada')];
      const { access_token, refresh_token } = login.json;
      t.equal(await shop.use(access_token), '200');
      const logout = await shop.logout({ headers: bearer(access_token) });
      t.match(logout, {
        status: 204,
        headers: { 'set-cookie': [/^sallyport_session=;.*Max-Age=0/] },
      });
      t.equal(await shop.use(access_token), '401 session_revoked');
      t.equal(outcome(await shop.refresh(refresh_token)), '401 session_revoked');
      t.equal(
        outcome(await shop.send('/orders/1', { headers: cookiesOf(login) })),
        '401 session_revoked',
      );
      t.equal(await shop.use(other.json.access_token), '200');
    });

    t.test('sessions survive a restart, and only digests of their tokens are stored', async (t) => {
      const first = await start(t, { format });
      const login = await first.login('ada');
      const refreshed = (await first.refresh(login.json.refresh_token)).json;
      const dataDir = join(first.folder, '.data');
      const stored = readdirSync(dataDir)
        .map((name) => readFileSync(join(dataDir, name), 'latin1'))
        .join();
      t.match(stored, login.json.refresh_token.split('_')[1], 'the session is in these files');
      for (const token of [
        cookiesOf(login).cookie,
        login.json.access_token,
        login.json.refresh_token,
        refreshed.refresh_token,
      ]) {
        t.notOk(stored.includes(token.slice(-43)));
      }
      await first.close();
      const again = await start(t, { format }, { folder: first.folder });
      t.equal(await again.use(refreshed.access_token), '200');
      t.equal(outcome(await again.refresh(refreshed.refresh_token)), '200');
    });
  });
}

t.test("knowing a session's id does not end it or enter it", async (t) => {
  const shop = await start(t);
  const { access_token, refresh_token } = (await shop.login('ada')).json;
  const id = refresh_token.split('_')[1];
  const guess = `spr_${id}_${'A'.repeat(65)}`;
  t.equal(outcome(await shop.refresh(guess)), '401 token_invalid');
  t.equal(outcome(await shop.logout({ json: { refresh_token: guess } })), '401 token_invalid');
  t.equal(await shop.use(`sps_${id}_${'A'.repeat(43)}`), '401 token_invalid');
  t.equal(await shop.use(access_token), '200');
});

t.test('an expired access token, or the refresh token, still logs out', async (t) => {
  const shop = await start(t);
  const [a, b] = [(await shop.login('ada')).json, (await shop.login('ada')).json];
  shop.advance(20 * MINUTE);
  t.equal(outcome(await shop.logout({ headers: bearer(a.access_token) })), '204');
  t.equal(outcome(await shop.logout({ form: { refresh_token: b.refresh_token } })), '204');
  for (const { refresh_token } of [a, b])
    t.equal(outcome(await shop.refresh(refresh_token)), '401 session_revoked');
  t.equal(outcome(await shop.logout()), '401 credentials_missing');
});

t.test('the last uses before a restart prolong their sessions', async (t) => {
  const first = await start(t, { idleTtl: '2h' }, { isClockStopped: true });
  const logins = [await first.login('ada'), await first.login('bob'), await first.login('ada')];
  const visit = async (shop, login) =>
    outcome(await shop.send('/auth/me', { headers: cookiesOf(login) }));
  first.advance(HOUR);
  for (const login of logins.slice(0, 2)) t.equal(await visit(first, login), '200');
  await first.close();
  const again = await start(t, { idleTtl: '2h' }, { folder: first.folder });
  again.advance(2.5 * HOUR);
  const outcomes = await Promise.all(logins.map((login) => visit(again, login)));
  t.strictSame(outcomes, ['200', '200', '401 token_expired']);
});

t.test('a cookie session lasts while it is used, up to its absolute lifetime', async (t) => {
  const shop = await start(t, { idleTtl: '2h', absoluteTtl: '5h' });
  const [used, idle] = [await shop.login('ada'), await shop.login('ada')];
  const visit = async (login) =>
    outcome(await shop.send('/orders/1', { headers: cookiesOf(login) }));
  for (let hour = 1; hour <= 3; hour++) {
    shop.advance(1.5 * HOUR);
    t.equal(await visit(used), '200');
    // Writes are made in order, so after this one the use above is on record.
    await shop.login('bob');
  }
  t.equal(await visit(idle), '401 token_expired');
  t.equal(outcome(await shop.refresh(idle.json.refresh_token)), '401 token_expired');
  shop.advance(0.4 * HOUR);
  t.ok(
    (await shop.refresh(used.json.refresh_token)).json.expires_in <= 360,
    'no token outlives it',
  );
  shop.advance(0.2 * HOUR);
  t.equal(await visit(used), '401 token_expired');
});

t.test('rememberMe keeps the cookie and the session for longer', async (t) => {
  const shop = await start(t);
  const plain = await shop.login('ada');
  t.match(plain.headers['set-cookie'], [
    /^sallyport_session=[\w-]{80}; Path=\/; HttpOnly; SameSite=Lax$/,
  ]);
  const form = { username: 'ada', password: PASSWORD, rememberMe: 'on' };
  const remembered = await shop.send('/auth/login/password', { form });
  t.match(remembered.headers['set-cookie'], [/Max-Age=2592000/]);
  shop.advance(29 * 24 * HOUR);
  t.equal(outcome(await shop.refresh(remembered.json.refresh_token)), '200');
  shop.advance(25 * HOUR);
  t.equal(
    outcome(await shop.send('/orders/1', { headers: cookiesOf(remembered) })),
    '401 token_expired',
  );
});

t.test('the cookie is Secure on https, and absent unless it is read', async (t) => {
  const secure = await start(t, {}, { gateway: { publicUrl: 'https://shop.example' } });
  t.match((await secure.login('ada')).headers['set-cookie'], [/; Secure/]);
  const none = await start(t, { from: [{ bearer: true }] });
  t.equal((await none.login('ada')).headers['set-cookie'], undefined);
});

t.test('a dead cookie is removed by the error that it causes', async (t) => {
  const chains = [chain('home', 'users', { rules: [{ path: '/home/**', allow: 'anyone' }] })];
  const shop = await start(t, {}, { chains });
  const headers = cookiesOf(await shop.login('ada'));
  await shop.logout({ headers });
  for (const cookie of [headers.cookie, 'sallyport_session=garbage']) {
    const refused = await shop.send('/home/1', { headers: { cookie } });
    t.match(refused, { status: 401, headers: { 'set-cookie': [/Max-Age=0/] } });
    t.equal(outcome(await shop.send('/home/1', { headers: cookiesOf(refused) })), '200');
  }
});

t.test('with one session for each user, a login replaces the one before', async (t) => {
  const shop = await start(t, { maxSessions: 1 });
  const [old, bob] = [(await shop.login('ada')).json, await shop.tokenOf('bob')];
  t.equal(await shop.use(old.access_token), '200');
  const tokens = await Promise.all([1, 2, 3].map(() => shop.tokenOf('ada')));
  t.equal(await shop.use(old.access_token), '401 session_replaced');
  t.equal(outcome(await shop.refresh(old.refresh_token)), '401 session_replaced');
  t.strictSame((await Promise.all(tokens.map(shop.use))).sort(), [
    '200',
    '401 session_replaced',
    '401 session_replaced',
  ]);
  t.equal(await shop.use(bob), '200');
});

t.test("one session authenticator does not take another's tokens", async (t) => {
  const shop = await startShop(t, {
    authenticators: { staff: { type: 'session' } },
    gateway: { login: { password: {}, authenticator: 'users' } },
    chains: [chain('staff', 'staff')],
  });
  const login = await shop.login('ada');
  for (const headers of [bearer(login.json.access_token), cookiesOf(login)]) {
    t.equal(outcome(await shop.send('/staff/1', { headers })), '401 token_invalid');
  }
});

t.test('a session follows its user in the directory', async (t) => {
  const first = await start(t);
  const tokens = await Promise.all(['ada', 'bob', 'eve'].map(first.tokenOf));
  await first.close();
  const [ada, bob] = DIRECTORY.users;
  const directory = {
    users: [
      { ...ada, roles: [] },
      { ...bob, disabled: true },
    ],
  };
  const again = await start(t, {}, { folder: first.folder, directory });
  t.strictSame(await Promise.all(tokens.map(again.use)), [
    '403 forbidden',
    '401 account_disabled',
    '401 session_revoked',
  ]);
});

t.test('the login endpoints serve only their own and listed origins', async (t) => {
  const login = { password: {}, origins: ['https://app.example'] };
  const shop = await start(t, {}, { gateway: { login } });
  const json = { username: 'ada', password: PASSWORD };
  const from = (origin, more) => ({ origin, 'sec-fetch-site': 'cross-site', ...more });
  const post = (origin, fields = json) =>
    shop.send('/auth/login/password', { json: fields, headers: from(origin) });
  t.equal(outcome(await post('https://evil.example')), '403 forbidden');
  const granted = {
    'access-control-allow-origin': 'https://app.example',
    'access-control-allow-credentials': 'true',
  };
  const answer = await post('https://app.example');
  t.match(answer, { status: 200, headers: granted });
  t.match(await post('https://app.example', { ...json, password: 'x' }), {
    status: 401,
    headers: granted,
  });
  const preflight = from('https://app.example', { 'access-control-request-method': 'POST' });
  t.match(await shop.send('/auth/refresh', { method: 'OPTIONS', headers: preflight }), {
    status: 204,
    headers: granted,
  });

  const headers = cookiesOf(answer);
  t.equal(
    outcome(await shop.logout({ headers: from('https://evil.example', headers) })),
    '403 forbidden',
  );
  t.match((await shop.send('/auth/me', { headers })).json, { id: '1', roles: ['ADMIN', 'USER'] });
});

t.test('a logout ends every session that it proves, whatever else it sends', async (t) => {
  const shop = await start(t);
  const [a, b, c] = await Promise.all([1, 2, 3].map(() => shop.login('ada')));
  t.equal(
    outcome(await shop.logout({ headers: cookiesOf(a), json: { refresh_token: 'junk' } })),
    '204',
  );
  t.equal(outcome(await shop.logout({ headers: cookiesOf(b), json: c.json })), '204');
  for (const login of [a, b, c]) {
    const me = await shop.send('/auth/me', { headers: cookiesOf(login) });
    t.match(me, { json: { code: 'session_revoked' }, headers: { 'set-cookie': [/Max-Age=0/] } });
  }
});
