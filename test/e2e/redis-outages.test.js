import { once } from 'node:events';
import t from 'tap';
import { eventually } from '../support/eventually.js';
import { issuer } from '../support/jwt.js';
import { needsRedis, patiently, startRedis } from '../support/redis.js';
import { signed, startReplicas, tally } from '../support/replicas.js';
import { bearer, chain, outcome, startShop } from '../support/shop.js';

const DOWN = '503 dependency_unavailable';
const sso = issuer();

t.test('two processes through outages of Redis', needsRedis, async (t) => {
  const redis = await startRedis(t);
  const rateLimit = { max: 3, per: '1h', by: 'ip' };
  // The freeze lasts until the timeout, which no stall of a busy machine may reach.
  const settings = { url: redis.url, timeout: '6s' };
  const replicas = await startReplicas(t, settings, {
    authenticators: { sso: sso.settings },
    chains: [
      chain('sso', 'sso'),
      chain('freeze', 'public', { rateLimit }),
      chain('kill', 'public', { rateLimit }),
    ],
  });
  const [a, b] = replicas;
  const outages = () => b.output().match(/is unavailable"/g)?.length ?? 0;
  const recovery = () =>
    Promise.all(replicas.map((r) => eventually(async () => (await r.partner(signed())) === '200')));

  for (const [fault, mend, afterwards, replay] of [
    ['freeze', 'thaw', '200', '401 signature_replayed'],
    ['kill', 'start', '401 session_revoked', DOWN],
  ]) {
    await t.test(`${fault}: what needs Redis gets 503, and the rest carries on`, async (t) => {
      const [token, spent, before] = [await a.tokenOf('ada'), signed(), outages()];
      t.equal(await a.partner(spent), '200');
      t.equal((await b.send(`/${fault}/1`)).status, 200);
      const closed = once(await b.socket(token), 'close');

      await redis[fault]();
      const underWay = [b.partner(spent), b.send(`/${fault}/1`).then(outcome)];
      t.strictSame(await Promise.all(underWay), [DOWN, '200']);
      await closed;
      t.equal(await b.use(token), DOWN);
      t.equal(outcome(await a.login('ada')), DOWN);
      t.equal((await b.send('/open/1')).status, 200);
      t.equal((await b.send('/sso/1', { headers: bearer(await sso.sign()) })).status, 200);
      const limited = await Promise.all([1, 2, 3].map(() => b.send(`/${fault}/1`).then(outcome)));
      t.strictSame(tally(limited), { 200: 1, '429 rate_limited': 2 });

      await redis[mend]();
      await recovery();
      t.equal(await b.use(token), afterwards);
      t.equal(await b.partner(spent), replay);
      t.equal(await b.use(await a.tokenOf('ada')), '200');
      t.equal(outages() - before, 1, 'one line in the log');
    });
  }

  await t.test('a gateway stops while Redis is frozen', async (t) => {
    redis.freeze();
    t.equal(await a.stop('SIGTERM'), 0);
  });
});

t.test('a gateway starts while Redis is down, and then finds its keys', needsRedis, async (t) => {
  const redis = await startRedis(t);
  const gateway = { state: { redis: patiently({ url: redis.url }) } };
  const earlier = await startShop(t, { gateway });
  const headers = bearer(await earlier.tokenOf('ada'));
  await earlier.close();
  await redis.call('SAVE');
  await redis.kill();

  const shop = await startShop(t, { gateway });
  const asserting = await startShop(t, { gateway, upstream: { assertion: true } });
  t.equal(outcome(await shop.send('/open/1')), '200');
  t.equal(outcome(await shop.send('/orders/1', { headers })), DOWN);
  t.equal(outcome(await shop.send('/auth/jwks.json')), DOWN);
  t.equal(outcome(await shop.login('ada')), DOWN);
  t.equal(outcome(await asserting.send('/open/1')), DOWN);

  await redis.start();
  await eventually(async () => (await asserting.send('/open/1')).status === 200);
  await eventually(async () => (await shop.login('ada')).status === 200);
  t.equal(outcome(await shop.send('/orders/1', { headers })), '200');
});
