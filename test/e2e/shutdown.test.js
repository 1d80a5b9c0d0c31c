import { once } from 'node:events';
import http from 'node:http';
import t from 'tap';
import { needsOpenssl, selfSigned } from '../support/certificates.js';
import { eventually } from '../support/eventually.js';
import { scratchFolder } from '../support/files.js';
import { startFront } from '../support/fronts.js';
import { gatewayFiles } from '../support/gateway.js';
import { echoUpstream, listen, send } from '../support/http.js';
import { freePort } from '../support/ports.js';
import { startServe } from '../support/process.js';
import { needs } from '../support/programs.js';
import { chain, outcome, startShop } from '../support/shop.js';
import { openWebSocket, webSocketUpstream } from '../support/websocket.js';
import { connect } from '../support/wire.js';

const folderFor = (t, url, gateway) =>
  scratchFolder(
    t,
    gatewayFiles({
      gateway: { upstreams: { shop: { url } }, ...gateway },
      policy: { chains: [chain('open', 'public')] },
    }),
  );

t.test(
  'after SIGTERM it is not ready but still serves, and at the deadline it cuts streams',
  async (t) => {
    const server = http.createServer((request, response) =>
      request.url === '/open/events' ? response.write('open') : response.end(),
    );
    const { url } = await webSocketUpstream(t, server);
    const gateway = await startServe(
      t,
      folderFor(t, url, { shutdown: { delay: '1h', timeout: '100ms' } }),
    );
    const socket = await openWebSocket(t, `${gateway.url.replace('http', 'ws')}/open/live`);
    const [stream] = await once(http.get(`${gateway.url}/open/events`), 'response');
    const ends = [once(socket, 'close'), t.rejects(stream.toArray(), /aborted/)];
    gateway.child.kill('SIGTERM');
    await eventually(async () => (await send(gateway.adminUrl, '/readyz')).status === 503);
    t.equal((await send(gateway.adminUrl, '/healthz')).status, 200);
    t.match(await send(gateway.url, '/open/1', { headers: { connection: 'keep-alive' } }), {
      status: 200,
      headers: { connection: 'close' },
    });
    t.equal(socket.readyState, socket.OPEN);
    t.equal(await gateway.stop('SIGINT'), 0);
    await Promise.all(ends);
  },
);

t.test(
  'restarting two replicas in turn behind a balancer fails no request',
  needs('haproxy'),
  async (t) => {
    const upstream = await echoUpstream(t);
    const replicas = [];
    for (const name of ['a', 'b']) {
      const [port, admin] = [await freePort(), await freePort()];
      const folder = folderFor(t, upstream.url, {
        listen: { port },
        admin: { port: admin },
        shutdown: { delay: '1h' },
      });
      replicas.push({
        name,
        folder,
        line: `  server ${name} 127.0.0.1:${port} check port ${admin} inter 100ms fall 3 rise 1`,
        running: await startServe(t, folder),
      });
    }
    const [port, stats] = [await freePort(), await freePort()];
    const lines = [
      'defaults',
      '  mode http',
      '  retries 0',
      ...['connect', 'client', 'server', 'check'].map((kind) => `  timeout ${kind} 20s`),
    ];
    lines.push(
      'listen stats',
      `  bind 127.0.0.1:${stats}`,
      '  stats uri /',
      'listen gateway',
      `  bind 127.0.0.1:${port}`,
      '  option httpchk GET /readyz',
      ...replicas.map(({ line }) => line),
      '',
    );
    const origin = await startFront(t, 'haproxy', lines.join('\n'), port);
    async function isDrained({ name }) {
      const { text } = await send(`http://127.0.0.1:${stats}`, '/;csv');
      const rows = text.split('\n').map((line) => line.split(','));
      const cell = (column) => rows.find((row) => row[1] === name)[rows[0].indexOf(column)];
      return cell('status') === 'DOWN' && cell('scur') === '0';
    }

    const statuses = new Set();
    let isRestarting = true;
    const clients = Array.from({ length: 4 }, async () => {
      while (isRestarting)
        statuses.add(await send(origin, '/open/1', { body: 'x' }).then(outcome, String));
    });
    try {
      for (const replica of replicas) {
        await replica.running.waitFor(/"forwarded"/);
        replica.running.child.kill('SIGTERM');
        // The delay is for the balancer to notice, so it is ended once that has happened.
        await eventually(() => isDrained(replica));
        t.equal(await replica.running.stop('SIGINT'), 0);
        await (await startServe(t, replica.folder)).waitFor(/"forwarded"/);
      }
    } finally {
      isRestarting = false;
      await Promise.all(clients);
    }
    t.strictSame([...statuses], ['200']);
  },
);

t.test('after SIGTERM it ends by itself, once the delay has passed', async (t) => {
  const folder = folderFor(t, 'http://127.0.0.1:1', { shutdown: { delay: '500ms' } });
  const gateway = await startServe(t, folder);
  const signalledAt = performance.now();
  t.equal(await gateway.stop('SIGTERM'), 0);
  t.ok(performance.now() - signalledAt > 490);
});

t.test('beyond maxRequests it sheds, stays live and ready, and recovers', async (t) => {
  const held = [];
  const url = await listen(
    t,
    http.createServer((_request, response) => held.push(response)),
  );
  const shop = await startShop(t, { upstream: { url }, gateway: { limits: { maxRequests: 2 } } });
  const admitted = [shop.send('/open/1'), shop.send('/open/2')];
  await eventually(() => held.length === 2);
  t.match(await shop.send('/open/3'), {
    status: 503,
    json: { code: 'overloaded' },
    headers: { 'retry-after': '1' },
  });
  for (const probe of ['/healthz', '/readyz'])
    t.equal((await send(shop.adminUrl, probe)).status, 200);
  for (const response of held) response.end();
  t.strictSame((await Promise.all(admitted)).map(outcome), ['200', '200']);
  t.equal(outcome(await shop.send('/orders/1')), '401 credentials_missing');
});

t.test('while the event loop keeps running late it sheds', async (t) => {
  const shop = await startShop(t, { gateway: { limits: { maxDelay: '20ms' } } });
  const hog = setInterval(
    () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 150),
    0,
  );
  t.teardown(() => clearInterval(hog));
  const answers = (expected) =>
    eventually(async () => outcome(await shop.send('/open/1')) === expected);
  t.ok(await answers('503 overloaded'));
  t.equal((await send(shop.adminUrl, '/healthz')).status, 200);
  clearInterval(hog);
  t.ok(await answers('200'));
});

t.test(
  'a connection that never starts its TLS handshake does not outlast the deadline',
  needsOpenssl,
  async (t) => {
    const shop = await startShop(t, {
      gateway: {
        listen: { port: 0, tls: { cert: 'cert', key: 'key' } },
        limits: { headersTimeout: '1h' },
        shutdown: { timeout: '50ms' },
      },
      files: selfSigned(t, 'IP:127.0.0.1'),
    });
    const silent = await connect(t, shop.url);
    await send(shop.adminUrl, '/healthz');
    await shop.close();
    t.equal(await silent.closed, '');
  },
);
