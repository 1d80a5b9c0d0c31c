import { once } from 'node:events';
import { mkdirSync, readFileSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { join } from 'node:path';
import { promisify } from 'node:util';
import t from 'tap';
import { FIXED_AT_START } from '#dist/app/restart.js';
import { needsOpenssl, selfSigned } from '../support/certificates.js';
import { eventually } from '../support/eventually.js';
import { scratchFolder, writeFiles } from '../support/files.js';
import { gatewayFiles, startGateway } from '../support/gateway.js';
import { echoUpstream, listen, send } from '../support/http.js';
import { issuer } from '../support/jwt.js';
import { startServe } from '../support/process.js';
import {
  bearer,
  chain,
  DIRECTORY,
  outcome,
  PASSWORD,
  SECRET,
  shopConfig,
  startShop,
} from '../support/shop.js';
import { echoOf, openWebSocket, webSocketUpstream } from '../support/websocket.js';

const filesOf = (upstream, options) => gatewayFiles(shopConfig(upstream, options));
const policyOf = (...names) => ({ version: 1, chains: names.map((name) => chain(name, 'public')) });
const statusOf = async ({ adminUrl }) => (await send(adminUrl, '/status')).json.configuration;
const reaches = (url, path, status) =>
  eventually(async () => (await send(url, path)).status === status);

t.test('policies, upstreams, users, secrets, authenticators and login all reload', async (t) => {
  const [before, after] = [issuer(), issuer()];
  const optionsFor = (idp, secret) => ({
    authenticators: { sso: { ...idp.settings, publicKey: '${file:idp.pem}' } },
    chains: [chain('sso', 'sso')],
    directory: { ...DIRECTORY, apps: [{ id: 'acme', secrets: '${file:secret}' }] },
    files: { 'idp.pem': idp.pem, secret },
  });
  const shop = await startShop(t, optionsFor(before, SECRET));
  const tokens = {
    ada: await shop.tokenOf('ada'),
    bob: await shop.tokenOf('bob'),
    sso: await before.sign(),
  };
  const call = async (path, token) => outcome(await shop.send(path, { headers: bearer(token) }));
  t.strictSame(
    [await call('/orders/1', tokens.bob), await call('/sso/1', tokens.sso)],
    ['200', '200'],
  );

  const moved = await echoUpstream(t);
  const next = optionsFor(after, 'a new secret');
  next.directory.users = [DIRECTORY.users[0]];
  next.chains.push(chain('new', 'public'));
  next.gateway = { login: { prefix: '/account', password: {} } };
  t.match(await shop.reload(filesOf(moved, next)), { ok: true, generation: 2, restartNeeded: [] });

  t.equal(await call('/orders/1', tokens.ada), '200', 'sessions go on');
  t.equal(moved.requests.length, 1);
  t.equal(outcome(await shop.send('/new/1')), '200');
  t.equal(await call('/orders/1', tokens.bob), '401 session_revoked');
  t.equal(await call('/sso/1', tokens.sso), '401 token_invalid', 'though it was cached');
  t.equal(await call('/sso/1', await after.sign()), '200');
  const signed = async (secret) =>
    outcome(await shop.send('/partner/1', { headers: shop.sign({ url: '/partner/1', secret }) }));
  t.strictSame(
    [await signed(SECRET), await signed('a new secret')],
    ['401 signature_invalid', '200'],
  );
  t.equal(outcome(await shop.login('ada')), '404 no_route');
  t.equal(
    outcome(
      await shop.send('/account/login/password', { json: { username: 'ada', password: PASSWORD } }),
    ),
    '200',
  );
});

t.test('nonces and rate limits are remembered across a reload', async (t) => {
  const chains = [chain('once', 'public', { rateLimit: { max: 1, per: '1h' } })];
  const shop = await startShop(t, { chains });
  const headers = shop.sign({ url: '/partner/1' });
  const both = async () => [
    outcome(await shop.send('/partner/1', { headers })),
    outcome(await shop.send('/once/1')),
  ];
  t.strictSame(await both(), ['200', '200']);
  await shop.reload({});
  t.strictSame(await both(), ['401 signature_replayed', '429 rate_limited']);
});

t.test('an invalid change keeps the last good configuration, and says so', async (t) => {
  const shop = await startShop(t);
  const broken = { 'policies/z.yaml': 'version: 1\nchians: []\n' };
  const errors = [/z\.yaml:2:1: unknown key `chians`; did you mean `chains`/];
  t.match(await shop.reload(broken), { ok: false, generation: 1, failures: 1, errors });
  t.match(await statusOf(shop), { ok: false, errors });
  t.match(
    shop.logs.findLast(({ level }) => level === 'error'),
    { msg: 'last good', errors },
  );
  t.match(await send(shop.adminUrl, '/readyz'), { status: 200, json: { configuration: 'stale' } });
  t.equal(outcome(await shop.send('/open/1')), '200');

  const authenticators = { own: { type: 'custom', module: 'own.mjs' } };
  const files = { 'policies/z.yaml': policyOf('z'), 'own.mjs': 'throw new Error("no start");' };
  t.match(await shop.reload(filesOf(shop.upstream, { authenticators, files })), {
    ok: false,
    errors: [/no start/],
  });
  t.equal(outcome(await shop.send('/z/1')), '404 no_route', 'no part of it is in force');
  t.hasStrict(await shop.reload(filesOf(shop.upstream)), { ok: true, generation: 2, failures: 2 });
  t.equal(outcome(await shop.send('/z/1')), '200');
});

t.test('a setting that needs a restart is named, and the rest takes effect', async (t) => {
  const shop = await startShop(t);
  const gateway = {
    listen: { port: 1 },
    trustedProxies: ['127.0.0.1'],
    directory: { file: 'directory.yaml', database: 'sqlite' },
  };
  const restartNeeded = ['listen.port', 'trustedProxies', 'directory.database'];
  for (const name of ['first', 'second']) {
    const status = await shop.reload(
      filesOf(shop.upstream, { gateway, chains: [chain(name, 'public')] }),
    );
    t.strictSame(status.restartNeeded, restartNeeded);
    t.equal(outcome(await shop.send(`/${name}/1`)), '200');
  }
  t.match(
    shop.logs.findLast(({ level }) => level === 'warn'),
    { msg: 'need a restart', settings: restartNeeded },
  );
  const page = readFileSync(new URL('../../docs/reloading.md', import.meta.url), 'utf8');
  t.strictSame(
    FIXED_AT_START.filter((key) => !page.includes(`\`${key}\``)),
    [],
    'the manual lists them all',
  );
});

t.test('a file that is edited, added, mended or removed is noticed', async (t) => {
  const { url, folder, adminUrl } = await startShop(t, { gateway: { watch: true } });
  writeFiles(folder, { 'policies/more.yaml': policyOf('one') });
  await reaches(url, '/one/1', 200);
  writeFiles(folder, { 'policies/more.yaml': policyOf('two') });
  await reaches(url, '/two/1', 200);
  writeFiles(folder, { 'policies/other.yaml': '{' });
  await eventually(async () => !(await statusOf({ adminUrl })).ok);
  writeFiles(folder, { 'policies/other.yaml': policyOf('three') });
  await reaches(url, '/three/1', 200);
  rmSync(join(folder, 'policies/more.yaml'));
  await reaches(url, '/two/1', 404);
  t.hasStrict(await statusOf({ adminUrl }), { generation: 5, failures: 1 });
});

t.test("Kubernetes' swap of a symbolic link is noticed", async (t) => {
  const folder = scratchFolder(t);
  const volume = join(folder, 'volume');
  const publish = (version, policy) => {
    writeFiles(volume, { [`..${version}/policy.yaml`]: policy });
    symlinkSync(`..${version}`, join(volume, '..data_tmp'));
    renameSync(join(volume, '..data_tmp'), join(volume, '..data'));
  };
  mkdirSync(volume);
  publish('v1', policyOf('one'));
  symlinkSync('..data/policy.yaml', join(volume, 'policy.yaml'));
  const { url } = await echoUpstream(t);
  const gateway = { watch: true, policies: 'volume/policy.yaml', upstreams: { shop: { url } } };
  const running = await startGateway(t, { folder, gateway });
  publish('v2', policyOf('two'));
  await reaches(running.url, '/two/1', 200);
  t.equal((await running.send('/one/1')).status, 404);
});

t.test('a renewed certificate is served', needsOpenssl, async (t) => {
  const filesFor = ({ cert, key }) => ({ 'cert.pem': cert, 'key.pem': key });
  const [first, renewed] = [selfSigned(t, 'IP:127.0.0.1'), selfSigned(t, 'IP:127.0.0.1')];
  const gateway = { listen: { port: 0, tls: { cert: 'cert.pem', key: 'key.pem' } } };
  const shop = await startShop(t, { gateway, files: filesFor(first) });
  const trusting = ({ cert }) =>
    once(
      https.get(`${shop.url}/open/1`, { ca: cert, agent: false }, (r) => r.resume()),
      'response',
    );
  await t.rejects(trusting(renewed));
  t.notOk((await shop.reload({ 'cert.pem': renewed.cert })).ok, 'not before its key has come');
  await t.resolves(trusting(first));
  await shop.reload(filesFor(renewed));
  await t.resolves(trusting(renewed));
});

t.test('SIGHUP reloads', async (t) => {
  const folder = scratchFolder(t, filesOf(await echoUpstream(t)));
  const running = await startServe(t, folder);
  writeFiles(folder, { 'policies/more.yaml': policyOf('more') });
  running.child.kill('SIGHUP');
  await running.waitFor(/was reloaded/);
  t.equal((await send(running.url, '/more/1')).status, 200);
});

t.test('fifty reloads under load fail no request and leave no connection behind', async (t) => {
  const upstream = await echoUpstream(t);
  const options = { upstream: { url: upstream.url, timeouts: { keepAlive: '1h' } } };
  const shop = await startShop(t, options);
  const headers = bearer(await shop.tokenOf('ada'));
  const statuses = new Set();
  let isReloading = true;
  const clients = Array.from({ length: 4 }, async () => {
    while (isReloading) statuses.add((await shop.send('/orders/1', { headers, body: 'x' })).status);
  });
  for (let i = 0; i < 50; i++) await shop.reload({});
  isReloading = false;
  await Promise.all(clients);
  t.strictSame([...statuses], [200]);
  t.equal((await shop.reload({})).generation, 52);
  const connections = promisify(upstream.server.getConnections.bind(upstream.server));
  t.ok(await eventually(async () => (await connections()) === 0));
});

t.test('a stream and a WebSocket outlive a reload, until their user goes', async (t) => {
  let stream;
  const server = http.createServer((_request, response) => (stream = response).write('first '));
  const { url } = await webSocketUpstream(t, server);
  const shop = await startShop(t, { upstream: { url } });
  const headers = bearer(await shop.tokenOf('bob'));
  const socket = await openWebSocket(t, `${shop.url.replace('http', 'ws')}/orders/live`, {
    headers,
  });
  const answer = shop.send('/open/events');
  await eventually(() => stream);
  const elsewhere = { url: await listen(t, http.createServer()) };
  await shop.reload(filesOf(elsewhere));
  stream.end('second');
  t.equal((await answer).text, 'first second');
  t.equal(String(await echoOf(socket, 'still here')), 'still here');
  await shop.reload(filesOf(elsewhere, { directory: { users: [] } }));
  t.ok(await eventually(() => socket.readyState === socket.CLOSED));
});
