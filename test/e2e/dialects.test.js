import { createServer } from 'node:http';
import { join } from 'node:path';
import Database from 'libsql';
import t from 'tap';
import { eventually } from '../support/eventually.js';
import { listen } from '../support/http.js';
import { freePort } from '../support/ports.js';
import { bearer, chain, cookiesOf, DIRECTORY, PASSWORD, startShop } from '../support/shop.js';
import { smsInbox } from '../support/sms.js';

const AXIOS = { 'content-type': 'application/json;charset=UTF-8' };
const HOUR = 3_600_000;
const MENUS = [
  {
    id: '1',
    title: 'Sales',
    name: 'Sales',
    path: '/sales',
    icon: 'cart',
    children: [
      { id: '2', title: 'All', path: 'all', component: 'all', children: [{ title: 'Export' }] },
      { id: '3', title: 'Audit', path: 'audit', component: 'audit', anyRole: ['ADMIN'] },
    ],
  },
];

async function start(t, dialect, { login, gateway, ...options } = {}) {
  const [ada, ...others] = DIRECTORY.users;
  const shop = await startShop(t, {
    directory: { users: [{ ...ada, phone: '+8613800000000' }, ...others] },
    policy: { menus: MENUS },
    gateway: {
      directory: { file: 'directory.yaml', defaultCountry: 'CN' },
      login: { password: {}, dialects: [dialect], ...login },
      ...gateway,
    },
    ...options,
  });
  const post = (path, json, headers) =>
    shop.send(path, { method: 'POST', json, headers: { ...AXIOS, ...headers } });
  return { ...shop, post };
}

const as = (username, password = PASSWORD) => ({ username, password });

t.test('ant-design-pro', async (t) => {
  const inbox = await smsInbox(t);
  const sms = { sender: inbox.sender, resendAfter: '0s' };
  const { post, send, advance } = await start(t, { preset: 'ant-design-pro' }, { login: { sms } });
  const login = (fields) => post('/api/login/account', { type: 'account', ...fields });

  await t.test('the cookie and the sessionId each last as long as the session', async (t) => {
    const answer = await login(as('ada'));
    const { sessionId, ...rest } = answer.json;
    t.strictSame(rest, { status: 'ok', type: 'account', currentAuthority: 'admin' });
    advance(HOUR);
    for (const headers of [cookiesOf(answer), { sessionId }]) {
      t.strictSame((await send('/api/currentUser', { headers })).json, {
        success: true,
        data: { name: 'Ada', avatar: '', userid: '1', access: 'admin' },
      });
      const { json: seen } = await send('/orders/7', { headers });
      t.has(seen.headers, { 'x-identity-subject': '1' });
      t.notMatch(seen.rawHeaders.join(), sessionId);
    }
    const out = await post('/api/login/outLogin', undefined, cookiesOf(answer));
    t.strictSame(out.json, { success: true, data: {} });
    t.match(out.headers['set-cookie'], [/Max-Age=0/]);
    const after = await send('/api/currentUser', { headers: { sessionId } });
    t.has(after, { status: 401, json: { success: false, errorCode: 401 } });
  });

  await t.test('autoLogin makes the cookie outlast the browser', async (t) => {
    const cookie = async (autoLogin) =>
      (await login({ ...as('ada'), autoLogin })).headers['set-cookie'][0];
    t.match(await cookie(true), /Max-Age/);
    t.notMatch(await cookie(false), /Max-Age/);
  });

  await t.test('a failure is HTTP 200 with the same type', async (t) => {
    const mobile = { type: 'mobile', mobile: '13800000000', captcha: '000000' };
    for (const fields of [
      { ...as('ada', 'wrong'), type: 'account' },
      mobile,
      { type: '"$token' },
    ]) {
      const answer = await login(fields);
      t.has(answer, { status: 200, json: { status: 'error', type: fields.type } });
      t.notOk(answer.headers['set-cookie']);
    }
  });

  await t.test('a captcha, asked for by GET or POST, logs in', async (t) => {
    for (const method of ['GET', 'POST']) {
      t.equal((await send('/api/login/captcha?phone=13800000000', { method })).status, 200);
      const { code: captcha } = await inbox.next();
      const { json } = await login({ type: 'mobile', mobile: '13800000000', captcha });
      t.has(json, { status: 'ok', type: 'mobile', currentAuthority: 'admin' });
    }
    const headers = { 'sec-fetch-site': 'cross-site' };
    t.equal((await send('/api/login/captcha?phone=13800000000', { headers })).status, 403);
    t.equal((await send('/api/login/captcha?phone=13800000000&phone=1')).status, 400);
  });

  await t.test("both menu forms are the session's, whatever userId is posted", async (t) => {
    const cookie = cookiesOf(await login(as('ada')));
    const headers = { ...cookie, sessionId: (await login(as('bob'))).json.sessionId };
    t.strictSame((await send('/api/menus', { headers })).json.data, [
      { path: '/sales', name: 'Sales', icon: 'cart', children: [{ path: 'all', name: 'All' }] },
    ]);
    const row = (menuId, parentMenuId, menuTitle, menuUrl, menuIcon) => ({
      menuId,
      parentMenuId,
      menuTitle,
      menuUrl,
      menuIcon,
    });
    t.strictSame((await post('/api/login/usermenu', { userId: '1' }, headers)).json.data, [
      {
        menu: row('1', '0', 'Sales', '/sales', 'cart'),
        childMenu: [row('2', '1', 'All', 'all', '')],
      },
    ]);
  });
});

t.test('without SMS there is no captcha, and a mobile login fails in the envelope', async (t) => {
  const authenticators = { users: { type: 'session', from: [{ bearer: true }] } };
  const { post, send } = await start(t, { preset: 'ant-design-pro' }, { authenticators });
  t.equal((await send('/api/login/captcha?phone=13800000000')).status, 404);
  const { json } = await post('/api/login/account', { type: 'mobile', ...as('ada') });
  t.has(json, { status: 'error', type: 'mobile' });
  const headers = cookiesOf(await post('/api/login/account', as('ada')));
  t.equal((await send('/api/currentUser', { headers })).status, 200, 'it brings its own cookie');
});

t.test('vue-element-admin', async (t) => {
  const { post, send, advance, logs, folder } = await start(
    t,
    { preset: 'vue-element-admin' },
    { authenticators: { users: { type: 'session', maxSessions: 1 } } },
  );
  const tokenOf = async (name) => (await post('/user/login', as(name))).json.data.token;
  const info = (token) => send(`/user/info?token=${token}`, { headers: { 'X-Token': token } });
  const logout = (token) => post('/user/logout', undefined, token && { 'X-Token': token });

  await t.test('login gives one long-lived token, and roles are never empty', async (t) => {
    const { json, headers } = await post('/user/login', as('eve'));
    t.strictSame(json, { code: 20000, data: { token: json.data.token } });
    t.notOk(headers['set-cookie']);
    advance(HOUR);
    t.strictSame((await send(`/user/info?token=${json.data.token}`)).json, {
      code: 20000,
      data: { roles: ['visitor'], name: 'eve', avatar: '', introduction: '' },
    });
  });

  await t.test('chains take the token from both places, and forward neither', async (t) => {
    const token = await tokenOf('bob');
    const { json } = await send(`/orders/7?token=${token}&a=1`, { headers: { 'X-Token': token } });
    t.equal(json.url, '/orders/7?a=1');
    t.notMatch(json.rawHeaders.join(), token);
  });

  await t.test('errors have its codes, with HTTP 200, and are logged as refusals', async (t) => {
    const [replaced, idle] = [await tokenOf('ada'), await tokenOf('ada')];
    t.has(await info('nonsense'), { status: 200, json: { code: 50008 } });
    t.has(await info(replaced), { status: 200, json: { code: 50012 } });
    advance(25 * HOUR);
    t.has(await info(idle), { status: 200, json: { code: 50014 } });
    const wrong = await post('/user/login', as('ada', 'wrong'));
    t.strictSame(wrong.json, { code: 60204, message: 'The credentials are wrong' });
    t.equal(wrong.headers['cache-control'], 'no-store');
    const line = await eventually(() =>
      logs.find((l) => l.msg === 'request' && l.requestId === wrong.headers['x-request-id']),
    );
    t.has(line, { status: 200, outcome: 'refused', code: 'bad_credentials' });
    t.has(await send('/user/login', { body: '{', headers: AXIOS }), { json: { code: 400 } });
  });

  await t.test('routes have a layout at the top, and no buttons', async (t) => {
    const { json } = await send('/routes', { headers: { 'X-Token': await tokenOf('ada') } });
    t.strictSame(json.data, [
      {
        path: '/sales',
        component: 'Layout',
        name: 'Sales',
        alwaysShow: true,
        meta: { title: 'Sales', icon: 'cart' },
        children: [
          { path: 'all', component: 'all', meta: { title: 'All' } },
          { path: 'audit', component: 'audit', meta: { title: 'Audit', roles: ['ADMIN'] } },
        ],
      },
    ]);
  });

  await t.test('logout gives 20000 unless the session may still be alive', async (t) => {
    const token = await tokenOf('ada');
    const database = new Database(join(folder, '.data/sallyport.db'), { timeout: 5000 });
    t.teardown(() => database.close());
    database.exec('ALTER TABLE sallyport_sessions RENAME TO away');
    t.match(String((await logout(token)).json.code), /^50[03]$/);
    database.exec('ALTER TABLE away RENAME TO sallyport_sessions');
    for (const each of [token, token, 'nonsense', undefined]) {
      t.strictSame((await logout(each)).json, { code: 20000, data: 'success' });
    }
    t.equal((await info(token)).json.code, 50008);
  });
});

t.test('result gives access and refresh tokens, and real statuses', async (t) => {
  const { post, send, advance } = await start(t, { preset: 'result' });
  const { json } = await post('/api/auth/login', as('ada'));
  t.match(json, { code: 0, msg: 'ok', data: { expiresIn: 900 } });
  advance(HOUR);
  const expired = await send('/api/auth/me', { headers: bearer(json.data.token) });
  t.strictSame(expired.json, { code: 401, msg: 'The token has expired', data: null });
  t.match(expired, { status: 401, headers: { 'www-authenticate': /^Bearer/ } });
  const { data } = (await post('/api/auth/refresh', { refreshToken: json.data.refreshToken })).json;
  const menus = await send('/api/auth/menus', { headers: bearer(data.token) });
  t.match(menus.json.data, [{ children: [{ children: [{ type: 'button', title: 'Export' }] }] }]);
  const out = await post('/api/auth/logout', { refreshToken: data.refreshToken });
  t.strictSame(out.json, { code: 0, msg: 'ok', data: null });
  t.equal((await send('/api/auth/me', { headers: bearer(data.token) })).status, 401);
});

t.test('paths, fields, places, envelopes and codes can be overridden', async (t) => {
  const { post, send } = await start(t, {
    preset: 'result',
    prefix: '/v1',
    from: [{ header: 'X-Auth' }],
    fields: { username: 'account', password: 'secret' },
    rename: { msg: 'message' },
    codes: { success: 200, credentials_missing: 'A01', default: -1 },
    messages: { bad_credentials: '用户名或密码错误' },
    statuses: { default: 200, validation_failed: 400 },
    endpoints: {
      passwordLogin: { query: ['username'], data: ['$token', '$posted.tag', '$posted.secret'] },
      logout: { method: 'delete', path: '/session' },
      menus: false,
      grants: { operation: 'me', path: '/permissions', data: '$user.permissions' },
    },
  });
  t.has(await post(`/v1/login?account=bob&secret=correct+horse`), {
    status: 400,
    json: { code: -1, message: 'secret is required', data: { secret: 'is required' } },
  });
  t.has(await post('/v1/login', { account: 'bob', secret: 'no' }), {
    status: 200,
    json: { code: -1, message: '用户名或密码错误' },
  });
  const { json } = await post('/v1/login?account=bob', { secret: PASSWORD, tag: 7 });
  const [token, ...echoed] = json.data;
  t.strictSame(echoed, [7]);
  const headers = { 'X-Auth': token };
  const granted = await send('/v1/permissions', { headers });
  t.strictSame(granted.json, { code: 200, message: 'ok', data: ['orders:read'] });
  t.equal((await send('/v1/me')).json.code, 'A01');
  t.equal((await send('/v1/menus', { headers })).status, 404);
  t.equal((await send('/v1/session', { method: 'DELETE', headers })).json.code, 200);
  t.equal((await send('/orders/7', { headers })).json.code, 'session_revoked');
});

t.test("a chain's errors come in the envelope, with their headers", async (t) => {
  const errors = 'vue-element-admin';
  const cors = { origins: ['https://app.example'] };
  const { send, logs } = await start(
    t,
    { preset: errors },
    {
      gateway: {
        log: { access: false },
        upstreams: {
          shop: { url: `http://127.0.0.1:${await freePort()}` },
          slow: { url: await listen(t, createServer()), timeouts: { headers: '50ms' } },
        },
      },
      chains: [
        chain('app', 'users', { errors, cors, rateLimit: { max: 1, per: '1h', by: 'ip' } }),
        chain('down', 'public', { errors, cors }),
        chain('slow', 'public', { errors, cors, upstream: 'slow' }),
      ],
    },
  );
  const origin = cors.origins[0];
  const refused = async (path, code) => {
    const answer = await send(path, { headers: { origin, cookie: 'sallyport_session=dead' } });
    t.has(answer, {
      status: 200,
      json: { code },
      headers: { 'access-control-allow-origin': origin, 'cache-control': 'no-store' },
    });
    return answer.headers;
  };
  t.match((await refused('/app/1', 50008))['set-cookie'], [/Max-Age=0/]);
  t.match((await refused('/app/1', 429))['retry-after'], /^\d+$/);
  await refused('/down/1', 502);
  await refused('/slow/1', 504);
  const line = await eventually(() => logs.find(({ code }) => code === 'upstream_unreachable'));
  t.has(line, { status: 200, outcome: 'refused' }, 'a failure is logged with access lines off');
  t.has(await send('/orders/7'), { status: 401, json: { code: 'credentials_missing' } });
});
