import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import https from 'node:https';
import t from 'tap';
import { needsOpenssl, selfSigned } from '../support/certificates.js';
import { eventually } from '../support/eventually.js';
import { send } from '../support/http.js';
import { freePort } from '../support/ports.js';
import { startProxy } from '../support/proxy.js';
import { echoOf, HANDSHAKE, openWebSocket, webSocketUpstream } from '../support/websocket.js';
import { connect, converse, head, wireUpstream, writeUntilBlocked } from '../support/wire.js';

const SWITCH = 'HTTP/1.1 101 Switching\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n';

t.test('messages, subprotocol, headers and the close code pass through', async (t) => {
  const { url, peers } = await webSocketUpstream(t);
  const headers = { 'x-identity-subject': 'forged', 'x-own': '1' };
  const socket = await openWebSocket(t, `${await startProxy(t, { url })}/a?b`, 'chat', { headers });
  t.equal(socket.protocol, 'chat');
  const [{ request, socket: peer }] = peers;
  t.equal(request.url, '/a?b');
  t.has(request.headers, { 'x-own': '1', 'x-identity-kind': 'anonymous' });
  t.equal(request.headers['x-identity-subject'], undefined);
  const data = randomBytes(4 * 2 ** 20);
  t.ok(data.equals(await echoOf(socket, data)));
  peer.close(4001);
  t.equal((await once(socket, 'close'))[0], 4001);
});

t.test('nothing passes before the 101, and bytes sent early are kept', async (t) => {
  let received = '';
  const { url, sockets } = await wireUpstream(t, (_, text) => (received += text));
  const wire = await connect(t, await startProxy(t, { url }));
  wire.write(`${HANDSHAKE}early`);
  await eventually(() => received);
  t.notMatch(received, 'early');
  t.equal(wire.text, '');
  sockets[0].write(`${SWITCH}greeting`);
  t.match(await wire.until(/greeting/), /^HTTP\/1.1 101 .*X-Request-Id.*\r\n\r\ngreeting$/s);
  await eventually(() => received.endsWith('early'));
});

t.test('another answer is relayed whole, and opens no tunnel', async (t) => {
  const targets = [];
  const body = 'x'.repeat(2 ** 23);
  const url = await startProxy(t, (request, response) => {
    targets.push(request.url);
    response.writeHead(426, { 'content-length': body.length }).end(body);
  });
  const text = await converse(t, url, HANDSHAKE + head('GET /smuggled'));
  t.ok(text.startsWith('HTTP/1.1 426') && text.endsWith(`\r\n\r\n${body}`));
  t.strictSame(targets, ['/']);
});

t.test('a refused handshake never reaches the upstream', async (t) => {
  const { url, peers } = await webSocketUpstream(t);
  const chain = { rules: [{ path: '/**', allow: 'nobody' }] };
  t.match(await converse(t, await startProxy(t, { url }, { chain }), HANDSHAKE), /403.*forbidden/s);
  t.equal(peers.length, 0);
});

t.test('either side going away closes the other', async (t) => {
  const { url, peers } = await webSocketUpstream(t);
  const gateway = await startProxy(t, { url });
  (await openWebSocket(t, gateway)).terminate();
  t.equal((await once(peers[0].socket, 'close'))[0], 1006);
  const socket = await openWebSocket(t, gateway);
  peers[1].request.socket.resetAndDestroy();
  t.equal((await once(socket, 'close'))[0], 1006);
});

t.test('a client that leaves during the handshake cancels it', async (t) => {
  const { url, sockets } = await wireUpstream(t, () => {});
  const gateway = await startProxy(t, { url });
  for (const [index, leave] of ['destroy', 'resetAndDestroy'].entries()) {
    const wire = await connect(t, gateway);
    wire.write(HANDSHAKE);
    const peer = await eventually(() => sockets[index]);
    wire.socket[leave]();
    t.ok(await eventually(() => peer.destroyed));
  }
});

t.test('a handshake pipelined behind a request does the gateway no harm', async (t) => {
  const url = await startProxy(t, (_, response) => response.end());
  await converse(t, url, head('GET /') + HANDSHAKE);
  t.equal((await send(url, '/')).status, 200);
});

t.test('a reader that pauses holds back the writer', async (t) => {
  const { url, sockets } = await wireUpstream(t, (socket) => socket.pause().write(SWITCH));
  const wire = await connect(t, await startProxy(t, { url }));
  wire.write(HANDSHAKE);
  await wire.until(/101/);
  wire.socket.pause();
  t.ok((await writeUntilBlocked(wire.socket, 2 ** 29)) < 2 ** 28);
  t.ok((await writeUntilBlocked(sockets[0], 2 ** 29)) < 2 ** 28);
});

t.test('a silent tunnel is closed', async (t) => {
  const { url } = await webSocketUpstream(t);
  const socket = await openWebSocket(t, await startProxy(t, { url, timeouts: { idle: '200ms' } }));
  t.equal((await once(socket, 'close'))[0], 1006);
});

t.test('tunnels have a bound of their own', async (t) => {
  const { url } = await webSocketUpstream(t);
  const gateway = await startProxy(t, { url, maxConnections: 1, maxWebSockets: 2 });
  const first = await openWebSocket(t, gateway);
  await openWebSocket(t, gateway);
  await t.rejects(openWebSocket(t, gateway), /503/);
  first.terminate();
  await eventually(() => openWebSocket(t, gateway).catch(() => false));
});

t.test('a tunnel uses verified TLS, and moves past a dead URL', needsOpenssl, async (t) => {
  const pair = selfSigned(t, 'IP:127.0.0.1');
  const url = (await webSocketUpstream(t, https.createServer(pair))).url.replace('http', 'https');
  await t.rejects(openWebSocket(t, await startProxy(t, { url })), /502/);
  const settings = { urls: [`https://127.0.0.1:${await freePort()}`, url], tls: { ca: 'ca.pem' } };
  const gateway = await startProxy(t, settings, { files: { 'ca.pem': pair.cert } });
  t.equal(String(await echoOf(await openWebSocket(t, gateway), 'hello')), 'hello');
});
