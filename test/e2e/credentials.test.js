import t from 'tap';
import { bearer, chain, outcome, startShop } from '../support/shop.js';

const from = [
  { bearer: true },
  { header: 'X-Token' },
  { header: 'X-Auth', prefix: 'Token' },
  { cookie: 'sid' },
  { query: 'token' },
];
const cors = { origins: ['https://app.example'], credentials: true };
const shop = await startShop(t, {
  authenticators: { users: { type: 'session', from } },
  chains: [
    chain('pass', 'users', { forwardCredentials: true }),
    chain('spa', 'users', { cors }),
    chain('shared', 'users', { cors: { origins: ['*'] } }),
  ],
});
const token = await shop.tokenOf('ada');

t.test('a token is read from each listed place, and removed from all of them', async (t) => {
  const everywhere = { ...bearer(token), 'X-Token': token, cookie: `a=1; sid=${token}; b=2` };
  for (const [path, headers, forwarded] of [
    ['/orders/1', { 'x-token': token }, '/orders/1'],
    ['/orders/1', { 'x-auth': `token ${token}` }, '/orders/1'],
    ['/orders/1', { cookie: `sid="${token}"` }, '/orders/1'],
    [`/orders/1?token=${token}`, {}, '/orders/1'],
    [`/orders/1?a=%7e+&%74oken=${token}&b`, everywhere, '/orders/1?a=%7e+&b'],
  ]) {
    const { status, text, json } = await shop.send(path, { headers });
    t.equal(status, 200);
    t.equal(json.url, forwarded);
    t.notOk(text.includes(token));
  }
  t.equal(shop.upstream.requests.at(-1).headers.cookie, 'a=1; b=2');
});

t.test("an Authorization header of another scheme is the upstream's", async (t) => {
  const headers = { authorization: 'Basic dTpw', 'x-token': token };
  t.equal((await shop.send('/orders/1', { headers })).json.headers.authorization, 'Basic dTpw');
});

t.test('the session cookie reaches only a chain that forwards credentials', async (t) => {
  const headers = { cookie: `sid=${token}; theme=dark` };
  t.equal((await shop.send('/open/1', { headers })).json.headers.cookie, 'theme=dark');
  const { json } = await shop.send('/pass/1?token=x', {
    headers: { ...headers, ...bearer(token) },
  });
  t.match(json, { url: '/pass/1?token=x', headers: { ...headers, ...bearer(token) } });
});

t.test('a credential that is given twice is refused', async (t) => {
  for (const [path, headers] of [
    ['/orders/1', { authorization: [`Bearer ${token}`, 'Bearer other'] }],
    ['/orders/1', { 'x-token': [token, token] }],
    ['/orders/1', { cookie: `sid=${token}; sid=other` }],
    [`/orders/1?token=${token}&token=other`, {}],
  ]) {
    t.equal(outcome(await shop.send(path, { headers })), '400 invalid_request');
  }
});

t.test('another site cannot use the cookie to change anything', async (t) => {
  const post = async (path, headers, method = 'POST') =>
    (await shop.send(path, { method, headers: { cookie: `sid=${token}`, ...headers } })).status;
  const evil = { origin: 'https://evil.example' };
  t.equal(await post('/orders/1', { ...evil, 'sec-fetch-site': 'cross-site' }), 403);
  t.equal(await post('/orders/1', { ...evil, 'sec-fetch-site': 'same-site' }), 403);
  t.equal(await post('/orders/1', evil), 403);
  t.equal(await post('/orders/1', { origin: 'null' }), 403);
  t.equal(await post('/shared/1', evil), 403, 'CORS for everyone does not cover cookies');
  const upgrade = { connection: 'Upgrade', upgrade: 'websocket' };
  t.equal(await post('/orders/1', { ...evil, ...upgrade }, 'GET'), 403, 'nor open a WebSocket');

  t.equal(await post('/orders/1', evil, 'GET'), 200);
  t.equal(await post('/orders/1', { origin: shop.url }), 200);
  t.equal(await post('/orders/1', { 'sec-fetch-site': 'same-origin' }), 200);
  t.equal(await post('/orders/1', {}), 200, 'a client that is no browser');
  t.equal(await post('/spa/1', { origin: cors.origins[0], 'sec-fetch-site': 'cross-site' }), 200);
  t.equal(
    await post('/orders/1', { ...evil, ...bearer(token) }),
    200,
    'a bearer token is no cookie',
  );
});

t.test(
  'a preflight is answered before authentication, and errors carry CORS headers',
  async (t) => {
    const preflight = (origin) =>
      shop.send('/spa/1', {
        method: 'OPTIONS',
        headers: { origin, 'access-control-request-method': 'DELETE' },
      });
    const allowed = await preflight('https://app.example');
    t.equal(allowed.status, 204);
    t.equal(allowed.headers['access-control-allow-origin'], 'https://app.example');
    const refused = await preflight('https://evil.example');
    t.equal(outcome(refused), '403 forbidden');
    t.equal(refused.headers['access-control-allow-origin'], undefined);

    const headers = { origin: 'https://app.example' };
    const plain = await shop.send('/spa/1', { method: 'OPTIONS', headers });
    t.equal(outcome(plain), '401 credentials_missing', 'an ordinary OPTIONS is no preflight');
    t.equal(plain.headers['access-control-allow-origin'], 'https://app.example');
  },
);
