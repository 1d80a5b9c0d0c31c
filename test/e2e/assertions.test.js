import { randomBytes } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { decodeJwt } from 'jose';
import t from 'tap';
import { verifyAssertion } from '#dist/index.js';
import { bearer, chain, outcome, startShop } from '../support/shop.js';

const assertionAt = async (shop, path, headers) =>
  (await shop.send(path, { headers })).json.headers['x-identity-assertion'];
const optionsFor = (shop) => ({ audience: 'shop', jwksUrl: `${shop.url}/auth/jwks.json` });

t.test('an upstream verifies who calls', async (t) => {
  const shop = await startShop(t, { upstream: { assertion: true } });
  const token = await shop.tokenOf('ada');
  const assertion = await assertionAt(shop, '/orders/1', bearer(token));
  const options = optionsFor(shop);
  t.strictSame(await verifyAssertion(assertion, options), {
    kind: 'user',
    subject: '1',
    name: 'Ada',
    roles: ['ADMIN', 'USER'],
    permissions: ['orders:delete', 'orders:read'],
    source: 'users',
  });
  const anonymous = await assertionAt(shop, '/open/1', { 'x-identity-assertion': assertion });
  const jwks = (await shop.send('/auth/jwks.json')).json;
  t.match(await verifyAssertion(anonymous, { audience: 'shop', jwks }), {
    kind: 'anonymous',
    subject: undefined,
  });

  await t.rejects(verifyAssertion(undefined, options), /no identity assertion/);
  await t.rejects(verifyAssertion(assertion, { ...options, audience: 'billing' }), /aud/);
  await t.rejects(verifyAssertion(assertion, { ...options, audience: undefined }), /audience/);
  await t.rejects(verifyAssertion(assertion, optionsFor(await startShop(t))), /no applicable key/);
  await t.rejects(
    verifyAssertion(token, { ...options, audience: 'users' }),
    /typ/,
    'an access token is none',
  );
  t.equal(
    outcome(await shop.send('/orders/1', { headers: bearer(assertion) })),
    '401 token_invalid',
    'nor the reverse',
  );
  shop.advance(-120_000);
  await t.rejects(
    verifyAssertion(
      await assertionAt(shop, '/orders/1', bearer(await shop.tokenOf('bob'))),
      options,
    ),
    /exp/,
  );
});

t.test('an assertion is reused while it is fresh, and for its own caller only', async (t) => {
  const shop = await startShop(t, { upstream: { assertion: true } });
  const [ada, bob] = [bearer(await shop.tokenOf('ada')), bearer(await shop.tokenOf('bob'))];
  const first = await Promise.all([1, 2, 3].map(() => assertionAt(shop, '/orders/1', ada)));
  t.equal(new Set(first).size, 1);
  t.equal(decodeJwt(await assertionAt(shop, '/orders/1', bob)).sub, '2');
  shop.advance(30_000);
  t.ok(decodeJwt(await assertionAt(shop, '/orders/1', ada)).exp >= decodeJwt(first[0]).exp + 30);
});

t.test('without sessions, assertions need no login and write nothing', async (t) => {
  const shop = await startShop(t, {
    upstream: { assertion: true },
    gateway: { authenticators: {}, login: undefined },
    policy: { chains: [chain('open', 'public')] },
  });
  t.equal(
    (await verifyAssertion(await assertionAt(shop, '/open/1'), optionsFor(shop))).kind,
    'anonymous',
  );
  t.notOk(readdirSync(shop.folder).includes('.data'));
});

t.test('a shared secret cannot sign assertions', async (t) => {
  const gateway = { signing: { keys: [{ secret: randomBytes(32).toString('hex') }] } };
  await t.rejects(startShop(t, { upstream: { assertion: true }, gateway }), /shared secret/);
});
