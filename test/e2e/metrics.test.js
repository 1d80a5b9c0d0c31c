import t from 'tap';
import { eventually } from '../support/eventually.js';
import { gatewayFiles, startGateway } from '../support/gateway.js';
import { send } from '../support/http.js';
import { issuer, startApi } from '../support/jwt.js';
import { scrape } from '../support/metrics.js';
import { serve } from '../support/proxy.js';
import { needsRedis, patiently, startRedis } from '../support/redis.js';
import { bearer, chain, shopConfig, startShop } from '../support/shop.js';
import { openWebSocket, webSocketUpstream } from '../support/websocket.js';

const reaches = (gateway, series, value) =>
  eventually(async () => (await scrape(gateway))[series] === value);

t.test(
  'requests, decisions, logins and lookups are counted, in no words of a client',
  async (t) => {
    const [shop, another] = [await startShop(t), await startShop(t)];
    const headers = bearer(await shop.tokenOf('bob'));
    await shop.login('canary', 'wrong');
    await shop.send('/orders/canary', { headers });
    await shop.send('/orders/1', { headers, method: 'DELETE' });
    await shop.send('/canary', { headers: { host: 'canary.example' }, method: 'PROPFIND' });
    await shop.send('/', { headers: { large: 'x'.repeat(70_000) } });
    t.equal((await shop.send('/metrics')).status, 404, 'not on the public port');
    const values = await scrape(shop);
    t.has(values, {
      'sallyport_requests_total{chain="orders",status="200",outcome="forwarded"}': 1,
      'sallyport_requests_total{chain="orders",status="403",outcome="refused"}': 1,
      'sallyport_decisions_total{chain="orders",reason="allowed"}': 1,
      'sallyport_decisions_total{chain="orders",reason="forbidden"}': 1,
      'sallyport_decisions_total{chain="(none)",reason="no_route"}': 2,
      'sallyport_decisions_total{chain="(none)",reason="headers_too_large"}': 1,
      'sallyport_request_duration_seconds_count{chain="orders"}': 2,
      'sallyport_logins_total{method="password",result="succeeded"}': 1,
      'sallyport_logins_total{method="password",result="failed"}': 1,
      'sallyport_token_cache_lookups_total{authenticator="users",result="hit"}': 1,
      'sallyport_token_cache_lookups_total{authenticator="users",result="miss"}': 1,
      'sallyport_dependency_up{dependency="sqlite"}': 1,
      sallyport_requests_in_flight: 0,
    });
    t.notMatch(Object.keys(values).join(), /canary|PROPFIND|bob/);
    t.notMatch(Object.keys(await scrape(another)).join(), 'orders', 'each gateway has its own');
  },
);

t.test('a reload keeps the counts of what stays, and forgets the rest', async (t) => {
  const idp = issuer();
  const api = await startApi(t, { sso: idp.settings });
  const token = await idp.sign();
  for (let i = 0; i < 3; i++) await api.check(token);
  await api.send('/open/1');
  await api.reload({});
  await api.check(token);
  t.has(await scrape(api), {
    'sallyport_token_cache_lookups_total{authenticator="sso",result="hit"}': 2,
    'sallyport_token_cache_lookups_total{authenticator="sso",result="miss"}': 2,
  });
  await api.reload(gatewayFiles(shopConfig(api.upstream)));
  await api.reload({ 'policies/policy.yaml': 'chains: 7' });
  const values = await scrape(api);
  t.notMatch(Object.keys(values).join(), /"api"|"sso"/);
  t.has(values, {
    'sallyport_decisions_total{chain="open",reason="allowed"}': 1,
    'sallyport_reloads_total{result="succeeded"}': 2,
    'sallyport_reloads_total{result="failed"}': 1,
    sallyport_configuration_current: 0,
  });
});

t.test('upstream errors are counted by kind, and a client that leaves is none', async (t) => {
  const url = await serve(t, (request, response) => {
    if (request.url === '/open/reset') request.socket.destroy();
    if (request.url === '/open/half') response.write('half', () => request.socket.end());
    if (request.url === '/open/stream') response.write('more to come');
  });
  const hasty = { upstream: { timeouts: { headers: '100ms' } } };
  const gateway = await startGateway(t, shopConfig({ url }, hasty));
  await gateway.send('/open/silent');
  await gateway.reload(gatewayFiles(shopConfig({ url })));
  await gateway.send('/open/reset');
  await t.rejects(gateway.send('/open/half'));
  const stream = await fetch(`${gateway.url}/open/stream`);
  await reaches(gateway, 'sallyport_requests_in_flight', 1);
  await stream.body.cancel();
  await reaches(gateway, 'sallyport_requests_in_flight', 0);
  t.has(await scrape(gateway), {
    'sallyport_upstream_errors_total{upstream="shop",kind="unreachable"}': 1,
    'sallyport_upstream_errors_total{upstream="shop",kind="timeout"}': 1,
    'sallyport_upstream_errors_total{upstream="shop",kind="broke"}': 1,
    'sallyport_upstream_errors_total{upstream="shop",kind="full"}': 0,
  });
});

t.test('WebSockets are counted while they are open', async (t) => {
  const gateway = await startGateway(
    t,
    shopConfig(await webSocketUpstream(t), { upstream: { maxWebSockets: 1 } }),
  );
  const socket = await openWebSocket(t, `${gateway.url}/open/1`);
  await t.rejects(openWebSocket(t, `${gateway.url}/open/2`));
  t.has(await scrape(gateway), {
    sallyport_websockets_open: 1,
    'sallyport_upstream_errors_total{upstream="shop",kind="full"}': 1,
  });
  socket.close();
  await reaches(gateway, 'sallyport_websockets_open', 0);
  await reaches(gateway, 'sallyport_requests_in_flight', 0);
});

t.test('shadow results are counted', async (t) => {
  const shop = await startShop(t, {
    gateway: { shadow: { policies: 'candidate' } },
    files: { 'candidate/policy.yaml': { version: 1, chains: [chain('open', 'users')] } },
  });
  await shop.send('/open/1');
  t.ok(await reaches(shop, 'sallyport_shadow_comparisons_total{result="narrowed"}', 1));
});

t.test('an outage of Redis shows', needsRedis, async (t) => {
  const redis = await startRedis(t);
  const shop = await startShop(t, { gateway: { state: { redis: patiently({ url: redis.url }) } } });
  const series = 'sallyport_dependency_up{dependency="redis"}';
  t.equal((await scrape(shop))[series], 1);
  await redis.kill();
  t.ok(await reaches(shop, series, 0));
});

t.test('`metrics: false` turns them off', async (t) => {
  const shop = await startShop(t, { gateway: { metrics: false } });
  t.equal((await send(shop.adminUrl, '/metrics')).status, 404);
});
