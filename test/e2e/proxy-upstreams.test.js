import https from 'node:https';
import t from 'tap';
import { needsOpenssl, selfSigned } from '../support/certificates.js';
import { eventually } from '../support/eventually.js';
import { echoUpstream, listen, send } from '../support/http.js';
import { freePort } from '../support/ports.js';
import { serve, startProxy } from '../support/proxy.js';
import { connect, head, wireUpstream } from '../support/wire.js';

const nowhere = async () => `http://127.0.0.1:${await freePort()}`;

t.test('a refused connection gives 502, without saying where', async (t) => {
  const answer = await send(await startProxy(t, { url: await nowhere() }), '/');
  t.has(answer, { status: 502, json: { code: 'upstream_unreachable' } });
  t.notMatch(answer.text, '127.0.0.1');
});

t.test('a silent upstream gives 504, and is asked once', async (t) => {
  const { url, sockets } = await wireUpstream(t, () => {});
  const answer = await send(await startProxy(t, { url, timeouts: { headers: '100ms' } }), '/');
  t.has(answer, { status: 504, json: { code: 'upstream_timeout' } });
  t.equal(sockets.length, 1);
});

t.test('a connection that is never completed gives 504', async (t) => {
  const url = (await wireUpstream(t, () => {})).url.replace('http', 'https');
  const answer = await send(await startProxy(t, { url, timeouts: { connect: '100ms' } }), '/');
  t.equal(answer.status, 504);
});

t.test('a body that falls silent is cut', async (t) => {
  const url = await serve(t, (_, response) => response.write('half'));
  const gateway = await startProxy(t, { url, timeouts: { idle: '100ms' } });
  await t.rejects(send(gateway, '/'), { code: 'ECONNRESET' });
});

t.test('a 503 is relayed and not retried', async (t) => {
  let calls = 0;
  const url = await startProxy(t, (_, response) => response.writeHead(503).end(`busy ${++calls}`));
  t.has(await send(url, '/'), { status: 503, text: 'busy 1' });
});

t.test('only a safe request is resent after a broken connection, and only once', async (t) => {
  let calls, failures;
  const url = await startProxy(t, (request, response) =>
    ++calls <= failures ? request.socket.destroy() : response.end(),
  );
  for (const [options, failing, expected] of [
    [{ method: 'GET' }, 1, [200, 2]],
    [{ method: 'GET' }, 2, [502, 2]],
    [{ method: 'POST' }, 1, [502, 1]],
    [{ method: 'DELETE' }, 1, [502, 1]],
    [{ method: 'GET', body: 'x', headers: { 'content-length': 1 } }, 1, [502, 1]],
  ]) {
    [calls, failures] = [0, failing];
    t.strictSame([(await send(url, '/', options)).status, calls], expected, options.method);
  }
});

t.test('a request is not resent once its answer has begun', async (t) => {
  const { url, sockets } = await wireUpstream(t, (socket) => socket.end('HTTP/1.1 200 OK\r\nA'));
  t.equal((await send(await startProxy(t, { url }), '/')).status, 502);
  t.equal(sockets.length, 1);
});

t.test('URLs take turns, and any request moves past one that refuses', async (t) => {
  const [a, b] = [await echoUpstream(t), await echoUpstream(t)];
  const url = await startProxy(t, { urls: [await nowhere(), a.url, b.url], setAsideFor: '0s' });
  for (const body of '1234') t.equal((await send(url, '/', { body })).json.body, body);
  t.strictSame([a.requests.length, b.requests.length], [2, 2]);
});

t.test('a connection is reused, and closed after its keep-alive', async (t) => {
  const answer = 'HTTP/1.1 204 No Content\r\nKeep-Alive: timeout=600\r\n\r\n';
  const { url, sockets } = await wireUpstream(t, (socket) => socket.write(answer));
  const keeping = (keepAlive) => startProxy(t, { url, timeouts: { keepAlive } });
  const gateway = await keeping('5m');
  for (let i = 0; i < 3; i++) await send(gateway, '/');
  t.equal(sockets.length, 1);
  await send(await keeping('100ms'), '/');
  await eventually(() => sockets[1].destroyed);
  t.notOk(sockets[0].destroyed);
});

t.test('long streams do not starve short requests, up to a bound that gives 503', async (t) => {
  const streams = [];
  const upstream = await serve(t, (request, response) =>
    request.url === '/stream' ? streams.push(response) : response.end(),
  );
  const url = await startProxy(t, { url: upstream, maxConnections: 151 });
  const open = async () => (await connect(t, url)).write(head('GET /stream'));
  for (let i = 0; i < 150; i++) await open();
  await eventually(() => streams.length === 150);
  t.equal((await send(url, '/')).status, 200);
  await open();
  await eventually(() => streams.length === 151);
  t.has(await send(url, '/'), { json: { code: 'overloaded' }, headers: { 'retry-after': '1' } });
  for (const stream of streams) stream.end();
  await eventually(async () => (await send(url, '/')).status === 200);
});

t.test('upstream TLS', needsOpenssl, async (t) => {
  const [server, client] = [selfSigned(t, 'DNS:app.test'), selfSigned(t, 'DNS:gateway.test')];
  const byAddress = selfSigned(t, 'IP:127.0.0.1');
  const files = {
    'app.pem': server.cert,
    'ip.pem': byAddress.cert,
    'cert.pem': client.cert,
    'key.pem': client.key,
  };
  const secure = async (options) => {
    const server = https.createServer(options, (_, response) => response.end());
    return (await listen(t, server)).replace('http', 'https');
  };
  const url = await secure(server);
  const mutual = await secure({ ...server, requestCert: true, ca: client.cert });
  const named = { ca: 'app.pem', serverName: 'app.test' };
  const identified = { ...named, cert: 'cert.pem', key: 'key.pem' };

  for (const [name, settings, status] of [
    ['an unknown authority is refused', { url: await secure(byAddress) }, 502],
    ['another name is refused', { url, tls: { ca: 'app.pem' } }, 502],
    ['Host does not pick the name', { url, tls: { ca: 'app.pem' }, preserveHost: true }, 502],
    ['the configured authority and name pass', { url, tls: named }, 200],
    ['an address is verified', { url: await secure(byAddress), tls: { ca: 'ip.pem' } }, 200],
    ['verification can be turned off', { url, tls: { dangerouslySkipVerify: true } }, 200],
    ['a missing client certificate fails', { url: mutual, tls: named }, 502],
    ['a client certificate is presented', { url: mutual, tls: identified }, 200],
  ]) {
    await t.test(name, async (t) => {
      const gateway = await startProxy(t, settings, { files });
      t.equal((await send(gateway, '/', { headers: { host: 'app.test' } })).status, status);
    });
  }
});

t.test('the listener serves HTTPS, and tells the upstream so', needsOpenssl, async (t) => {
  const { cert, key } = selfSigned(t, 'IP:127.0.0.1');
  const upstream = await echoUpstream(t);
  const gateway = { listen: { port: 0, tls: { cert: 'cert.pem', key: 'key.pem' } } };
  const files = { 'cert.pem': cert, 'key.pem': key };
  const { port } = new URL(await startProxy(t, { url: upstream.url }, { gateway, files }));
  const response = await new Promise((resolve, reject) =>
    https.get({ host: '127.0.0.1', port, ca: cert, agent: false }, resolve).on('error', reject),
  );
  t.equal(response.resume().statusCode, 200);
  t.equal(upstream.requests[0].headers['x-forwarded-proto'], 'https');
});
