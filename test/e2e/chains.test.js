import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { hashPassword } from '#dist/directory/passwords/argon2.js';
import { eventually } from '../support/eventually.js';
import {
  bearer,
  chain,
  HASH,
  identityAt,
  outcome,
  PASSWORD,
  SECRET,
  startShop,
} from '../support/shop.js';

t.test('a session chain asks for a token, then for the role or permission', async (t) => {
  const shop = await startShop(t);
  const as = async (user, method) =>
    shop.send('/orders/7', { method, headers: bearer(await shop.tokenOf(user)) });

  const anonymous = await shop.send('/orders/7');
  t.equal(outcome(anonymous), '401 credentials_missing');
  t.equal(anonymous.headers['www-authenticate'], 'Bearer realm="sallyport"');
  t.equal(anonymous.headers['content-type'], 'application/problem+json');
  t.equal(anonymous.json.requestId, anonymous.headers['x-request-id']);
  t.equal(outcome(await as('bob', 'DELETE')), '403 forbidden', 'without the role');
  t.equal(outcome(await as('eve', 'GET')), '403 forbidden', 'without the permission');
  t.equal(outcome(await shop.send('/elsewhere')), '404 no_route');
  t.equal(shop.upstream.requests.length, 0);

  t.equal(outcome(await as('bob', 'GET')), '200');
  const admin = await as('ada', 'DELETE');
  t.strictSame(identityAt(admin), {
    kind: 'user',
    subject: '1',
    name: 'Ada',
    roles: 'ADMIN,USER',
    permissions: 'orders:delete,orders:read',
    source: 'users',
  });
  t.equal(admin.json.headers.authorization, undefined, 'the token stops at the gateway');
});

t.test('each chain takes only its own kind of credential', async (t) => {
  const shop = await startShop(t);
  const token = bearer(await shop.tokenOf('ada'));
  const refused = await shop.send('/partner/x', { headers: token });
  t.equal(outcome(refused), '401 credentials_missing');
  t.equal(refused.headers['www-authenticate'], 'Signature realm="sallyport"');
  const signed = shop.sign({ url: '/orders/7' });
  t.equal(outcome(await shop.send('/orders/7', { headers: signed })), '401 credentials_missing');

  const open = await shop.send('/open/x', { headers: bearer('garbage') });
  t.strictSame(identityAt(open), { kind: 'anonymous' }, 'a public chain does not look');
  t.equal(open.json.headers.authorization, 'Bearer garbage');
});

t.test('a bad credential never counts as absent', async (t) => {
  const rules = [{ path: '/mixed/**', allow: 'anyone' }];
  const shop = await startShop(t, { chains: [chain('mixed', ['users', 'partners'], { rules })] });
  t.equal(outcome(await shop.send('/mixed/x')), '200');
  const [header, claims, signature] = (await shop.tokenOf('bob')).split('.');
  const forged = JSON.stringify({ ...JSON.parse(Buffer.from(claims, 'base64url')), sub: '1' });
  const tampered = [header, Buffer.from(forged).toString('base64url'), signature].join('.');
  for (const token of ['garbage', '', tampered, `${header}.${claims}.`]) {
    const answer = await shop.send('/mixed/x', { headers: bearer(token) });
    t.equal(outcome(answer), '401 token_invalid');
    t.match(answer.headers['www-authenticate'], 'error="invalid_token"');
  }
  const both = { ...bearer('garbage'), ...shop.sign({ url: '/mixed/x' }) };
  t.equal(outcome(await shop.send('/mixed/x', { headers: both })), '401 token_invalid');
  const signed = await shop.send('/mixed/x', { headers: shop.sign({ url: '/mixed/x' }) });
  t.equal(identityAt(signed).source, 'partners', 'an absent one moves on to the next');
});

t.test('identity headers sent by the client are gone on every chain', async (t) => {
  const identityHeaders = { 'Remote-User': 'claims.username' };
  const shop = await startShop(t, { upstream: { identityHeaders } });
  const forged = {
    'X-Identity-Subject': 'forged',
    'x-identity-ROLES': 'forged',
    X_Identity_Name: 'forged',
    'X-Identity-Assertion': 'forged',
    Remote_User: 'forged',
    'remote-user': 'forged',
  };
  const credentials = {
    '/orders/1': bearer(await shop.tokenOf('bob')),
    '/partner/1': shop.sign({ url: '/partner/1' }),
    '/open/1': {},
  };
  for (const [path, credential] of Object.entries(credentials)) {
    const { status, json } = await shop.send(path, { headers: { ...forged, ...credential } });
    t.equal(status, 200);
    t.notOk(json.rawHeaders.includes('forged'), path);
    t.equal(json.headers['remote-user'], path === '/orders/1' ? 'bob' : undefined);
  }
});

t.test('a Chinese name and a 19-digit id arrive intact', async (t) => {
  const directory = `users:
    - { id: 1234567890123456789, username: 张三, name: 张三, roles: USER, password: "${await hashPassword('密码')}" }`;
  const shop = await startShop(t, { directory });
  const { json } = await shop.login('张三', '密码');
  t.equal(json.user.id, '1234567890123456789');
  const seen = identityAt(await shop.send('/orders/1', { headers: bearer(json.access_token) }));
  t.equal(seen.subject, '1234567890123456789');
  t.equal(seen.name, '%E5%BC%A0%E4%B8%89');
});

t.test('password login', async (t) => {
  const shop = await startShop(t);
  const post = (options) => shop.send('/auth/login/password', options);
  const byForm = await post({ form: { username: ' ADA ', password: PASSWORD } });
  t.match(byForm.json, { token_type: 'Bearer', expires_in: 900, user: { id: '1', name: 'Ada' } });
  t.equal(byForm.headers['cache-control'], 'no-store');
  t.notMatch(byForm.text, HASH.slice(-20));

  const [unknown, wrong] = [await shop.login('nobody'), await shop.login('ada', 'wrong')];
  t.equal(outcome(wrong), '401 bad_credentials');
  t.strictSame({ ...unknown.json, requestId: '' }, { ...wrong.json, requestId: '' });

  t.match((await post({ json: { username: ['ada'] } })).json, {
    code: 'validation_failed',
    errors: { username: 'must be a string', password: 'is required' },
  });
  const headers = { 'content-type': 'application/json' };
  t.equal(outcome(await post({ headers, body: '{"username":' })), '400 invalid_request');
  t.equal(outcome(await post({ headers, body: ' '.repeat(20_000) })), '413 body_too_large');
});

t.test('a token expires although it is cached', async (t) => {
  const shop = await startShop(t);
  const headers = { authorization: `bEaReR ${await shop.tokenOf('ada')}` };
  t.equal(outcome(await shop.send('/orders/1', { headers })), '200');
  shop.advance(15 * 60_000 + 1000);
  t.equal(outcome(await shop.send('/orders/1', { headers })), '401 token_expired');
});

t.test('the signing key is made at the first start, kept private, and used again', async (t) => {
  const first = await startShop(t);
  const headers = bearer(await first.tokenOf('ada'));
  const file = join(first.folder, '.data', 'keys.json');
  t.equal(statSync(file).mode & 0o777, 0o600);
  await first.close();
  const again = await startShop(t, { folder: first.folder });
  t.equal(outcome(await again.send('/orders/1', { headers })), '200');

  const other = await startShop(t);
  t.not(readFileSync(join(other.folder, '.data', 'keys.json'), 'utf8'), readFileSync(file, 'utf8'));
  t.equal(outcome(await other.send('/orders/1', { headers })), '401 token_invalid');
});

t.test('a gateway without sessions writes nothing', async (t) => {
  const shop = await startShop(t, {
    gateway: { authenticators: {}, login: undefined },
    policy: { chains: [chain('open', 'public')] },
  });
  t.equal(outcome(await shop.send('/open/1')), '200');
  t.notOk(existsSync(join(shop.folder, '.data')));
});

t.test('each request is logged once, with its decision and no secret', async (t) => {
  const from = [{ bearer: true }, { query: 'token' }];
  const shop = await startShop(t, { authenticators: { users: { type: 'session', from } } });
  const token = await shop.tokenOf('bob');
  await shop.login(PASSWORD, 'typed into the wrong field');
  await shop.send(`/orders/7?token=${token}`, { method: 'DELETE' });
  await shop.send(`/orders/7;jsessionid=${token}/x%3Bid=${token}`);
  const signed = shop.sign({ url: '/partner/1' });
  await shop.send('/partner/1', { headers: signed });

  const requests = () => shop.logs.filter(({ msg }) => msg === 'request');
  await eventually(() => requests().length >= 5);
  t.match(requests(), [
    { path: '/auth/login/password', status: 200 },
    { status: 401, code: 'bad_credentials' },
    {
      method: 'DELETE',
      path: '/orders/7',
      chain: 'orders',
      rule: '/orders/{id}',
      subject: '2',
      outcome: 'refused',
      status: 403,
    },
    { status: 400, code: 'invalid_path' },
    { chain: 'partner', subject: 'acme', outcome: 'forwarded', upstream: 'shop', status: 200 },
  ]);
  t.equal(requests().length, 5);
  const written = JSON.stringify(shop.logs);
  for (const secret of [token, PASSWORD, SECRET, signed['X-Signature'], 'wrong field']) {
    t.notOk(written.includes(secret));
  }
});

t.test('probes are on the admin port only', async (t) => {
  const shop = await startShop(t);
  for (const path of ['/healthz', '/readyz']) {
    t.equal((await fetch(shop.adminUrl + path)).status, 200);
    t.equal(outcome(await shop.send(path)), '404 no_route');
  }
});
