import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { commandsIn } from '../support/admin.js';
import { eventually } from '../support/eventually.js';
import { needsRedis, patiently, startRedis } from '../support/redis.js';
import { signed, startReplicas, tally } from '../support/replicas.js';
import { chain, DIRECTORY, outcome } from '../support/shop.js';
import { smsInbox } from '../support/sms.js';

const PHONE = '+8613800000000';

t.test('two processes that share a Redis', needsRedis, async (t) => {
  const redis = await startRedis(t);
  const inbox = await smsInbox(t);
  const login = { password: { throttle: { account: { max: 2 } } }, sms: { sender: inbox.sender } };
  const replicas = await startReplicas(t, patiently({ url: redis.url }), {
    gateway: { login },
    directory: {
      ...DIRECTORY,
      users: [...DIRECTORY.users, { id: '4', username: 'dan', phone: PHONE }],
    },
    chains: [chain('limited', 'public', { rateLimit: { max: 10, per: '1h', by: 'ip' } })],
  });
  const [a, b] = replicas;
  const race = async (length, call) =>
    tally(await Promise.all(Array.from({ length }, (_, i) => call(replicas[i % 2]))));

  await t.test('a login on one works on the other, and no file is written', async (t) => {
    const { access_token, refresh_token } = (await a.login('ada')).json;
    t.equal(await b.use(access_token), '200');
    const refreshed = await b.send('/auth/refresh', { json: { refresh_token } });
    t.equal(await a.use(refreshed.json.access_token), '200');
    for (const { folder } of replicas) t.notOk(existsSync(join(folder, '.data')));
  });

  await t.test('a logout on one is enforced by the other, on a WebSocket too', async (t) => {
    const token = await a.tokenOf('ada');
    const closed = once(await b.socket(token), 'close');
    t.equal((await a.logout(token)).status, 204);
    await closed;
    t.equal(await b.use(token), '401 session_revoked');
  });

  await t.test('a known session costs no command', async (t) => {
    const client = redis.connect();
    const monitor = await client.monitor();
    t.teardown(() => [client, monitor].forEach((each) => each.disconnect()));
    const seen = [];
    monitor.on('monitor', (_time, args) => seen.push(args));
    // A heartbeat is a script with no arguments of its own.
    const commandsFor = async (token, uses) => {
      for (let i = 0; i < uses; i++) t.equal(await b.use(token), '200');
      await client.echo('done');
      await eventually(() => seen.some(([name]) => name === 'echo'));
      return seen.splice(0).filter((args) => args[0] === 'evalsha' && args.length > 6).length;
    };
    // A replica rightly asks again while a heartbeat is late, so this needs a stretch without one.
    const isAskedOnce = async () => {
      const token = await a.tokenOf('ada');
      await commandsFor(token, 0);
      return (await commandsFor(token, 1)) === 1 && (await commandsFor(token, 20)) === 0;
    };
    await t.resolves(eventually(isAskedOnce));
  });

  await t.test('of 40 simultaneous copies of a signed request, one is admitted', async (t) => {
    const headers = signed();
    const outcomes = await race(40, (replica) => replica.partner(headers));
    t.strictSame(outcomes, { 200: 1, '401 signature_replayed': 39 });
  });

  await t.test('a limit of 10 admits 10', async (t) => {
    const outcomes = await race(40, async (replica) => outcome(await replica.send('/limited/1')));
    t.strictSame(outcomes, { 200: 10, '429 rate_limited': 30 });
  });

  await t.test('an SMS code and its limits are shared', async (t) => {
    const ask = (replica) => replica.send('/auth/login/sms/send', { json: { phone: PHONE } });
    t.strictSame([(await ask(a)).status, (await ask(b)).status], [202, 429]);
    const json = { phone: PHONE, code: (await inbox.next()).code };
    t.equal(outcome(await b.send('/auth/login/sms', { json })), '200');
    t.equal(outcome(await a.send('/auth/login/sms', { json })), '401 bad_credentials');
  });

  await t.test('wrong passwords count on both', async (t) => {
    for (const replica of replicas) t.equal((await replica.login('eve', 'wrong')).status, 401);
    for (const replica of replicas) t.equal((await replica.login('eve')).status, 429);
  });

  await t.test('the sessions and keys commands reach both', async (t) => {
    const { json } = commandsIn(a.folder);
    const token = await a.tokenOf('bob');
    t.equal(await b.use(token), '200');
    const [{ id }] = (await json(['sessions', 'list', '--user', 'bob'])).sessions;
    await json(['sessions', 'revoke', id]);
    const { keys } = await json(['keys', 'rotate']);
    for (const replica of replicas) {
      await replica.waitFor(/revoked by an operator/);
      t.equal(await replica.use(token), '401 session_revoked');
      await replica.waitFor(/keys\.changed/);
      t.match((await replica.send('/auth/jwks.json')).json.keys, [{ kid: keys[0].id }, {}]);
    }
  });
});
