import t from 'tap';
import { bearer, chain, outcome, startShop } from '../support/shop.js';

const statuses = async (shop, count, path, headers) => {
  const answers = await Promise.all(
    Array.from({ length: count }, () => shop.send(path, { headers })),
  );
  return answers.map(({ status }) => status).sort();
};

t.test('a limit by identity counts each caller apart, and ends with its window', async (t) => {
  const rateLimit = { max: 2, per: '1m', by: 'identity' };
  const shop = await startShop(t, { chains: [chain('api', 'users', { rateLimit })] });
  const ada = bearer(await shop.tokenOf('ada'));
  t.strictSame(await statuses(shop, 4, '/api/1', ada), [200, 200, 429, 429]);
  const refused = await shop.send('/api/1', { headers: bearer(await shop.tokenOf('ada')) });
  t.equal(outcome(refused), '429 rate_limited', 'a new token is the same caller');
  t.match(refused.headers['retry-after'], /^[1-9]\d?$/);

  const bob = await shop.send('/api/1', { headers: bearer(await shop.tokenOf('bob')) });
  t.match(bob, {
    status: 200,
    headers: { 'x-ratelimit-limit': '2', 'x-ratelimit-remaining': '1' },
  });
  shop.advance(60_000);
  t.strictSame(await statuses(shop, 1, '/api/1', ada), [200]);
});

t.test(
  'a limit by address comes before authentication, and believes only trusted proxies',
  async (t) => {
    const chains = [chain('api', 'users', { rateLimit: { max: 1, per: '1m', by: 'ip' } })];
    const from = async (shop, ip) =>
      (await shop.send('/api/1', { headers: { 'x-forwarded-for': ip } })).status;
    const direct = await startShop(t, { chains });
    t.strictSame([await from(direct, '192.0.2.1'), await from(direct, '192.0.2.2')], [401, 429]);

    const proxied = await startShop(t, { chains, gateway: { trustedProxies: ['127.0.0.1'] } });
    const seen = [];
    for (const ip of ['192.0.2.1', '192.0.2.2', '::ffff:192.0.2.1', '2001:db8::1', '2001:db8::2']) {
      seen.push(await from(proxied, ip));
    }
    t.strictSame(seen, [401, 401, 429, 401, 429], 'an IPv6 client is its /64');
  },
);

t.test("a rule's limit applies besides the chain's", async (t) => {
  const rules = [
    { path: '/api/search', allow: 'anyone', rateLimit: { max: 1, per: '1m' } },
    { path: '/api/**', allow: 'anyone' },
  ];
  const rateLimit = { max: 4, per: '1m' };
  const shop = await startShop(t, { chains: [chain('api', 'public', { rules, rateLimit })] });
  t.strictSame(await statuses(shop, 1, '/api/search'), [200]);
  t.strictSame(await statuses(shop, 1, '/api/SEARCH/'), [429], 'another spelling is the same rule');
  t.strictSame(await statuses(shop, 3, '/api/other'), [200, 200, 429]);
});
