import { once } from 'node:events';
import { setImmediate, setTimeout } from 'node:timers/promises';
import t from 'tap';
import { eventually } from '../support/eventually.js';
import { echoUpstream, send } from '../support/http.js';
import { startProxy } from '../support/proxy.js';
import { connect, converse, head } from '../support/wire.js';

const upstream = await echoUpstream(t);
const limited = (t, limits, app = { url: upstream.url }) =>
  startProxy(t, app, { gateway: { limits } });

/** Keeps sending `text` for as long as the connection lasts. */
function trickle(wire, text) {
  const timer = setInterval(() => wire.write(text), 20);
  return wire.closed.finally(() => clearInterval(timer));
}

t.test('oversized headers get 431, even while more are being sent', async (t) => {
  const url = await limited(t, { headerSize: '2KiB' });
  t.equal((await send(url, '/', { headers: { big: 'x'.repeat(1500) } })).status, 200);
  for (const size of [3000, 2 ** 20]) {
    const answer = await send(url, '/', { headers: { big: 'x'.repeat(size) } });
    t.has(answer, { status: 431, json: { code: 'headers_too_large' } });
  }
});

t.test('a header cannot hide behind thousands of others', async (t) => {
  const filler = Array(2500).fill('a: 1');
  const request = head('GET /', ...filler, 'Host: other.test', 'Connection: close');
  t.match(await converse(t, await limited(t, {}), request), /Host header is repeated/);
});

t.test('slow headers get 408, and are not served once complete', async (t) => {
  const url = await limited(t, { headersTimeout: '200ms' });
  const wire = await connect(t, url, { allowHalfOpen: true });
  wire.write('GET /late HTTP/1.1\r\nHost: gateway.test\r\n');
  t.match(await wire.until(/}$/), /^HTTP\/1.1 408 .*request_timeout/s);
  await trickle(wire, '\r\n');
  t.notOk(upstream.requests.some(({ url }) => url === '/late'));
});

t.test('trickled headers get 408, and a connection that says nothing is closed', async (t) => {
  const url = await limited(t, { headersTimeout: '200ms' });
  const wire = await connect(t, url);
  wire.write('GET / HTTP/1.1\r\nSlow: ');
  t.match(await trickle(wire, 'a'), /^HTTP\/1.1 408/);
  t.equal(await (await connect(t, url)).closed, '');
});

t.test('a stalled body gets 408', async (t) => {
  const url = await limited(t, { bodyIdleTimeout: '200ms' });
  const text = await converse(t, url, `${head('PUT /', 'Content-Length: 9')}half`);
  t.match(text, /^HTTP\/1.1 408 .*request_timeout/s);
});

t.test('an upload that keeps moving outlasts every timeout', async (t) => {
  const limits = { headersTimeout: '4s', bodyIdleTimeout: '4s' };
  const url = await limited(t, limits, { url: upstream.url, timeouts: { headers: '4s' } });
  const wire = await connect(t, url);
  wire.write(head('PUT /', 'Content-Length: 275', 'Connection: close'));
  for (let i = 0; i < 275; i++) {
    await setTimeout(20);
    wire.write('a');
  }
  t.match(await wire.closed, /^HTTP\/1.1 200/);
});

t.test("a slow upstream is not counted as the client's stall", async (t) => {
  const slow = async (request, response) => {
    await setTimeout(1500);
    request.resume().on('end', () => response.end());
  };
  const url = await limited(t, { bodyIdleTimeout: '500ms' }, slow);
  t.equal((await send(url, '/', { body: Buffer.alloc(2 ** 25) })).status, 200);
});

t.test("a stall of the gateway's own is not counted as the client's", async (t) => {
  const wire = await connect(t, await limited(t, { bodyIdleTimeout: '1m' }));
  wire.write(`${head('PUT /', 'Content-Length: 3', 'Connection: close')}a`);
  await setTimeout(600);
  // From here, the event loop comes to its timers before it reads.
  await setImmediate();
  wire.write('b');
  const now = performance.now.bind(performance);
  performance.now = () => now() + 120_000;
  t.teardown(() => delete performance.now);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300);
  await setTimeout(100);
  wire.write('c');
  t.match(await wire.closed, /^HTTP\/1.1 200/);
});

t.test('a client that stops reading is dropped, and the call with it', async (t) => {
  let response;
  const url = await limited(t, { sendIdleTimeout: '200ms' }, (_, opened) => (response = opened));
  const wire = await connect(t, url);
  wire.socket.pause();
  wire.write(head('GET /'));
  const closed = once(await eventually(() => response), 'close');
  const chunk = Buffer.alloc(2 ** 16);
  const fill = () => {
    while (response.write(chunk));
  };
  response.on('drain', fill);
  fill();
  await closed;
  t.notOk(response.writableEnded);
});

t.test("an idle connection is kept for longer than a load balancer's 60 s", async (t) => {
  const wire = await connect(t, await limited(t, {}));
  wire.write(head('GET /'));
  t.match(await wire.until(/\r\n\r\n/), 'Keep-Alive: timeout=75');
});

t.test('a refused upload', async (t) => {
  const chain = { rules: [{ path: '/**', allow: 'nobody' }] };
  const refusing = (t, limits = {}) =>
    startProxy(t, { url: upstream.url }, { gateway: { limits }, chain });

  await t.test('can be sent whole before its answer is read', async (t) => {
    const wire = await connect(t, await refusing(t));
    wire.socket.pause();
    wire.write(head('PUT /', `Content-Length: ${2 ** 24}`));
    t.error(await new Promise((resolve) => wire.socket.write(Buffer.alloc(2 ** 24), resolve)));
    wire.socket.resume();
    t.match(await wire.closed, /^HTTP\/1.1 403 .*Connection: close/s);
  });

  await t.test('cannot hold the connection', async (t) => {
    const url = await refusing(t, { lingerTimeout: '200ms' });
    for (const length of [60_000, 2 ** 30]) {
      const wire = await connect(t, url, { allowHalfOpen: true });
      wire.write(head('PUT /', `Content-Length: ${length}`));
      t.match(await trickle(wire, 'a'), /^HTTP\/1.1 403/);
    }
  });

  await t.test('keeps the connection when it is small', async (t) => {
    const wire = await connect(t, await refusing(t));
    wire.write(head('PUT /', 'Content-Length: 2'));
    await wire.until(/403/);
    wire.write(`ab${head('GET /', 'Connection: close')}`);
    t.equal((await wire.closed).match(/HTTP\/1.1 403/g).length, 2);
  });
});
