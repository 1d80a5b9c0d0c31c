import t from 'tap';
import {
  auditOf,
  bearer,
  DIRECTORY,
  HASH,
  identityAt,
  managed,
  outcome,
  PASSWORD,
  startShop,
} from '../support/shop.js';

const user = (username, more) => ({ id: username, username, password: HASH, ...more });

async function start(t, login, options) {
  const shop = await startShop(t, { gateway: managed(login), ...options });
  return {
    ...shop,
    register: (fields) => shop.send('/auth/register', { json: { password: PASSWORD, ...fields } }),
    change: (json, token) =>
      shop.send('/auth/password', { json, headers: token ? bearer(token) : {} }),
    use: async (token) => outcome(await shop.send('/orders/1', { headers: bearer(token) })),
  };
}

t.test('a user logs in by name, phone or e-mail, however they are spelt', async (t) => {
  const users = [user('Ada', { phone: '+8613800000000', email: 'Ada@example.com' })];
  const shop = await start(t, {}, { directory: { users } });
  for (const login of [
    'ada',
    'ＡＤＡ',
    'ada@EXAMPLE.com',
    '138 0000-0000',
    13800000000,
    '008613800000000',
  ]) {
    t.equal((await shop.login(login)).json.user?.id, 'Ada', String(login));
  }
  t.equal(outcome(await shop.login('+1 380 000 0000')), '401 bad_credentials');
});

t.test("an account's state is told only after the right password", async (t) => {
  const states = {
    account_disabled: { disabled: true },
    account_locked: { locked: true },
    account_expired: { expiresAt: '2020-01-01' },
    password_expired: { passwordExpiresAt: '2020-01-01T00:00:00+08:00' },
  };
  const users = Object.entries(states).map(([code, state]) => user(code, state));
  const shop = await start(t, {}, { directory: { users } });
  for (const code of Object.keys(states)) {
    t.equal(outcome(await shop.login(code, 'wrong')), '401 bad_credentials');
    t.equal(outcome(await shop.login(code)), `401 ${code}`);
    t.match(auditOf(shop).at(-1), {
      event: 'login.failed',
      subject: code,
      reason: code,
      ip: '127.0.0.1',
    });
  }
});

t.test(
  'guesses are throttled by account, whatever it is called and whether or not it exists',
  async (t) => {
    const directory = { users: [user('ada', { email: 'ada@example.com' }), user('bob')] };
    const shop = await start(
      t,
      { password: { throttle: { account: { max: 3, per: '10m' } } } },
      { directory },
    );
    for (const names of [
      ['ada', 'ADA', 'ada@example.com'],
      ['ghost', 'GHOST ', 'ｇhost'],
    ]) {
      const guesses = await Promise.all(
        [...names, ...names].map((name) => shop.login(name, 'wrong')),
      );
      t.strictSame(guesses.map(({ status }) => status).sort(), [401, 401, 401, 429, 429, 429]);
    }
    const throttled = await shop.login('ada');
    t.equal(outcome(throttled), '429 rate_limited', 'even with the right password');
    t.match(throttled.headers['retry-after'], /^(5\d\d|600)$/);
    t.match(
      auditOf(shop).filter(({ event }) => event === 'login.locked_out'),
      [{ subject: 'ada' }, { subject: undefined }],
    );

    const logins = await Promise.all(Array.from({ length: 8 }, () => shop.login('bob')));
    t.strictSame(new Set(logins.map(outcome)), new Set(['200']), 'right passwords are no guesses');
    shop.advance(10 * 60_000);
    t.equal(outcome(await shop.login('ada')), '200');
  },
);

t.test(
  'guesses are throttled by address, and a login of its own does not reset that',
  async (t) => {
    const gateway = {
      ...managed({ password: { throttle: { address: { max: 2 } } } }),
      trustedProxies: '127.0.0.1',
    };
    const shop = await start(t, {}, { gateway });
    const from = async (ip, username, password = 'wrong') =>
      (
        await shop.send('/auth/login/password', {
          json: { username, password },
          headers: { 'x-forwarded-for': ip },
        })
      ).status;
    t.equal(await from('2001:db8::1', 'a'), 401);
    t.equal(await from('2001:db8::2', 'eve', PASSWORD), 200);
    t.equal(await from('2001:db8::3', 'b'), 401);
    t.equal(await from('2001:db8::4', 'c'), 429);
    t.equal(await from('2001:db8:0:1::4', 'c'), 401);
  },
);

t.test('registration is off unless it is configured', async (t) => {
  const shop = await start(t, { register: undefined });
  t.equal(outcome(await shop.register({ username: 'carol' })), '404 no_route');
  await t.rejects(
    startShop(t, { gateway: { login: managed().login } }),
    /needs `directory.database`/,
  );
});

t.test('a new account gets the configured roles, never those that it asks for', async (t) => {
  const shop = await start(t);
  const wishes = { id: '1', roles: ['ADMIN'], permissions: ['orders:delete'], passwordHash: HASH };
  const { status, json } = await shop.register({
    username: '张三',
    phone: '139 0000 0000',
    email: '',
    ...wishes,
  });
  t.equal(status, 201);
  t.match(json, {
    id: /^[\da-f-]{36}$/,
    username: '张三',
    phone: '+8613900000000',
    email: undefined,
  });
  const headers = bearer(await shop.tokenOf('13900000000'));
  t.match(identityAt(await shop.send('/orders/1', { headers })), {
    roles: /^USER$/,
    permissions: /^orders:read$/,
  });
  t.match(auditOf(shop), [
    { event: 'account.created', subject: json.id },
    { event: 'login.succeeded', method: 'password' },
  ]);
});

t.test('registration names every field that is wrong', async (t) => {
  const shop = await start(t, { register: { require: ['email'] } });
  const { json } = await shop.register({
    username: 'a@b.example',
    password: 'short',
    name: 'a\nb',
    phone: '12',
  });
  t.equal(json.code, 'validation_failed');
  t.strictSame(Object.keys(json.errors).sort(), ['email', 'name', 'password', 'phone', 'username']);
  for (const username of [
    '13800000000',
    'a',
    'ad\u200ba',
    '\u0430da',
    'ada\u3164',
    'x'.repeat(65),
    { a: 1 },
  ]) {
    t.ok(
      (await shop.register({ username, email: 'a@b.example' })).json.errors.username,
      JSON.stringify(username),
    );
  }
});

t.test('a name, phone or e-mail of any source cannot be registered again', async (t) => {
  const directory = { users: [user('ada', { phone: '13800000000', email: 'ada@example.com' })] };
  const shop = await start(t, {}, { directory });
  const { json } = await shop.register({
    username: 'ADA',
    phone: '+8613800000000',
    email: 'ADA@example.com',
  });
  t.strictSame(Object.keys(json.errors), ['username', 'phone', 'email']);
});

t.test('twenty simultaneous registrations of one name make one account', async (t) => {
  const shop = await start(t);
  const attempts = Array.from({ length: 20 }, (_, i) => ({
    username: i % 2 ? 'carol' : 'Carol',
    password: `password ${i}`,
  }));
  const answers = await Promise.all(attempts.map(shop.register));
  t.strictSame(answers.map(({ status }) => status).sort(), [201, ...Array(19).fill(422)]);
  const winner = answers.findIndex(({ status }) => status === 201);
  t.equal((await shop.login('carol', `password ${winner}`)).json.user.id, answers[winner].json.id);
});

t.test('a password change keeps its own session and ends the others', async (t) => {
  const shop = await start(t);
  await shop.register({ username: 'carol' });
  const [own, other] = [(await shop.login('carol')).json, (await shop.login('carol')).json];
  const long = `${'x'.repeat(80)} and the end`;
  const change = (fields) =>
    shop.change({ currentPassword: PASSWORD, newPassword: long, ...fields }, own.access_token);
  t.equal(outcome(await change({ currentPassword: 'wrong' })), '401 bad_credentials');
  t.match((await change({ newPassword: 'short' })).json.errors, { newPassword: 'at least 8' });
  t.match((await change({ newPassword: PASSWORD })).json.errors, { newPassword: 'must differ' });
  t.equal(await shop.use(other.access_token), '200');

  t.equal(outcome(await change()), '204');
  t.equal(await shop.use(own.access_token), '200');
  t.equal(await shop.use(other.access_token), '401 session_revoked');
  t.equal(outcome(await shop.login('carol')), '401 bad_credentials');
  t.equal(
    outcome(await shop.login('carol', 'x'.repeat(80))),
    '401 bad_credentials',
    'nothing is cut off',
  );
  t.equal(outcome(await shop.login('carol', long)), '200');
  t.ok(
    auditOf(shop).some(
      ({ event, changed }) => event === 'account.changed' && changed[0] === 'password',
    ),
  );
});

t.test('a password in a read-only source cannot be changed here', async (t) => {
  const shop = await start(t);
  const json = { currentPassword: PASSWORD, newPassword: 'another password' };
  t.equal(outcome(await shop.change(json)), '401 credentials_missing');
  t.equal(outcome(await shop.change(json, await shop.tokenOf('ada'))), '403 forbidden');
});

t.test(
  "a user whose id is taken by an earlier source does not become that source's user",
  async (t) => {
    const first = await start(t);
    const { id } = (await first.register({ username: 'carol' })).json;
    const token = await first.tokenOf('carol');
    await first.close();
    const directory = { users: [{ ...DIRECTORY.users[0], id }] };
    const again = await start(t, {}, { folder: first.folder, directory });
    t.equal(await again.use(token), '401 session_revoked');
    t.equal(outcome(await again.login('carol')), '401 bad_credentials');
  },
);

t.test('a password change that is sent twice keeps its session', async (t) => {
  const shop = await start(t);
  await shop.register({ username: 'carol' });
  const token = await shop.tokenOf('carol');
  const json = { currentPassword: PASSWORD, newPassword: 'another password' };
  const answers = await Promise.all([shop.change(json, token), shop.change(json, token)]);
  t.strictSame(answers.map(({ status }) => status).sort(), [204, 401]);
  t.equal(await shop.use(token), '200');
});
