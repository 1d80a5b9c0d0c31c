import t from 'tap';
import { eventually } from '../support/eventually.js';
import { scratchFolder } from '../support/files.js';
import { gatewayFiles } from '../support/gateway.js';
import { echoUpstream, send } from '../support/http.js';
import { startServe } from '../support/process.js';
import { bearer, managed, outcome, PASSWORD, shopConfig, startShop } from '../support/shop.js';

t.test('whatever was acknowledged before kill -9 still holds after it', async (t) => {
  const folder = scratchFolder(
    t,
    gatewayFiles(shopConfig(await echoUpstream(t), { gateway: managed() })),
  );
  const first = await startServe(t, folder);
  const acknowledged = { users: [], live: [], ended: [] };
  const post = async (path, options, status) => {
    const answer = await send(first.url, `/auth/${path}`, { method: 'POST', ...options });
    if (answer.status !== status) t.fail(answer.text);
    return answer.json;
  };
  async function work(worker) {
    for (let i = 0; i < 20; i++) {
      const json = { username: `user-${worker}-${i}`, password: PASSWORD };
      await post('register', { json }, 201);
      acknowledged.users.push(json);
      acknowledged.live.push((await post('login/password', { json }, 200)).access_token);
      const { access_token } = await post('login/password', { json }, 200);
      await post('logout', { headers: bearer(access_token) }, 204);
      acknowledged.ended.push(access_token);
    }
  }
  const workers = Promise.allSettled([1, 2, 3].map(work));
  await eventually(() => acknowledged.ended.length >= 5);
  await first.stop('SIGKILL');
  await workers;

  const { url } = await startServe(t, folder);
  const use = async (token) => outcome(await send(url, '/orders/1', { headers: bearer(token) }));
  for (const json of acknowledged.users)
    t.equal((await send(url, '/auth/login/password', { json })).status, 200);
  for (const token of acknowledged.live) t.equal(await use(token), '200');
  for (const token of acknowledged.ended) t.equal(await use(token), '401 session_revoked');
});

t.test('a flood of logins is bounded, and proxied requests overtake it', async (t) => {
  const shop = await startShop(t, {
    gateway: managed({ password: { throttle: { address: { max: 1000 } } } }),
  });
  await shop.send('/auth/register', { json: { username: 'carol', password: PASSWORD } });
  const headers = bearer(await shop.tokenOf('carol'));
  const answered = [];
  const flood = Array.from({ length: 200 }, async (_, i) =>
    answered.push(outcome(await shop.login(`guess-${i}`))),
  );
  await eventually(() => answered.includes('503 overloaded'));
  // The token is new to the gateway, so its check needs the thread pool that hashing uses.
  t.equal(outcome(await shop.send('/orders/1', { headers })), '200');
  t.ok(answered.length < flood.length);
  await Promise.all(flood);
  t.strictSame([...new Set(answered)].sort(), ['401 bad_credentials', '503 overloaded']);
});
