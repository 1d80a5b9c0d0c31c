import t from 'tap';
import { commandsIn } from '../support/admin.js';
import { scratchFolder } from '../support/files.js';
import { gatewayFiles } from '../support/gateway.js';
import { startPage } from '../support/login-page.js';
import { chain, cookiesOf, shopConfig } from '../support/shop.js';

const NAVIGATION = { 'sec-fetch-mode': 'navigate' };
const FROM = [{ cookie: 'sid' }, { query: 'token' }];

const locationOf = async (shop, path, headers) =>
  (await shop.send(path, { headers: { ...NAVIGATION, ...headers } })).headers.location;
const pageFor = (target) => `/auth/login?return_to=${encodeURIComponent(target)}`;

t.test('navigations are redirected, and scripts get 401', async (t) => {
  const rules = [{ path: '/staff/**', allow: { anyRole: 'ADMIN' } }];
  const chains = [chain('staff', 'users', { loginRedirect: true, rules })];
  const shop = await startPage(t, { chains });
  t.match(await shop.send('/app/a?b=c%20d', { headers: NAVIGATION }), {
    status: 302,
    headers: { location: pageFor('/app/a?b=c%20d'), 'cache-control': 'no-store' },
  });
  const socket = { connection: 'upgrade', upgrade: 'websocket', 'sec-websocket-version': '13' };
  for (const [status, headers, method = 'GET', path = '/app/'] of [
    [302, { accept: 'text/html,*/*;q=0.8' }],
    [401, { accept: '*/*' }],
    [401, { accept: 'text/html;q=0, application/json' }],
    [401, { accept: 'text/html', 'sec-fetch-mode': 'cors' }],
    [401, { accept: 'text/html', ...socket, 'sec-websocket-key': 'A'.repeat(22) + '==' }],
    [401, NAVIGATION, 'POST'],
    [401, NAVIGATION, 'GET', '/orders/1'],
    [302, NAVIGATION, 'GET', '/staff/'],
    [403, { ...NAVIGATION, ...cookiesOf(await shop.login('ada')) }, 'GET', '/staff/'],
  ]) {
    const answer = await shop.send(path, { method, headers });
    t.equal(answer.status, status, `${method} ${path} ${Object.keys(headers)}`);
  }
});

t.test('return_to holds no credential, and is cut down when too long', async (t) => {
  const shop = await startPage(t, {
    authenticators: { users: { type: 'session', from: FROM } },
    chains: [chain('raw', 'users', { loginRedirect: true, forwardCredentials: true })],
  });
  t.equal(await locationOf(shop, '/raw/a?token=secret&b=1'), pageFor('/raw/a?b=1'));
  t.equal(await locationOf(shop, `/app/a?${'&='.repeat(400)}`), pageFor('/app/a'));
  t.equal(await locationOf(shop, `/app/${'a'.repeat(3000)}`), pageFor('/'));
});

t.test('a dead cookie is cleared, and the page says why', async (t) => {
  const users = { type: 'session', maxSessions: 1 };
  const shop = await startPage(t, { authenticators: { users } });
  const headers = { ...NAVIGATION, ...cookiesOf(await shop.login('ada')) };
  await shop.login('ada');
  const answer = await shop.send('/app/', { headers });
  t.match(answer, { status: 302, headers: { 'set-cookie': [/Max-Age=0/] } });
  const page = await shop.send(answer.headers.location, { headers });
  t.match(page, { status: 200, text: 'logged in somewhere else' });
});

t.test('another host uses the page at publicUrl only if the login gets back to it', async (t) => {
  const shop = await startPage(t, {
    gateway: { publicUrl: 'https://id.corp.example' },
    login: { origins: ['https://*.corp.example', 'https://other.example'] },
    authenticators: { users: { type: 'session', cookie: { domain: 'corp.example' } } },
  });
  const page = pageFor('https://shop.corp.example/app/');
  const from = (host) => locationOf(shop, '/app/', { host });
  t.equal(await from('shop.corp.example'), `https://id.corp.example${page}`);
  t.equal((await shop.send(page)).status, 200);
  for (const host of ['id.corp.example', 'other.example', 'corp.example', 'evil.example']) {
    t.equal(await from(host), pageFor('/app/'), host);
  }
});

t.test('check names what the page or a redirect lacks', async (t) => {
  const redirecting = (names) => [chain('app', names, { loginRedirect: true })];
  const withPage = (page, more) => ({ gateway: { login: { password: {}, page } }, ...more });
  const cookieless = { users: { type: 'session', from: { bearer: true } } };
  const logo = (content) => withPage({ logo: 'logo' }, { files: { logo: content } });
  for (const [message, options] of Object.entries({
    '`loginRedirect` needs `login.page`': { chains: redirecting('users') },
    'accept the sessions of `users`': withPage({}, { chains: redirecting('partners') }),
    'needs a cookie': withPage({}, { authenticators: cookieless }),
    'needs a way to log in': { gateway: { login: { page: {} } } },
    'must be a path, or a URL': withPage({ links: { text: 'x', url: 'javascript:alert(1)' } }),
    'must be a colour': withPage({ color: 'red;}' }),
    '`zh` is missing': withPage({ title: { en: 'Shop' } }),
    'must be a PNG': logo('<html></html>'),
    'at most 256 KiB': logo(`<svg ${' '.repeat(2 ** 18)}/>`),
  })) {
    const files = gatewayFiles(shopConfig({ url: 'http://127.0.0.1:1' }, options));
    const { code, stdout, stderr } = await commandsIn(scratchFolder(t, files)).run(['check']);
    t.match(
      { failed: code !== 0, said: stdout + stderr },
      { failed: true, said: message },
      message,
    );
  }
});
