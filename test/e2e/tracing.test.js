import { createRequire } from 'node:module';
import t from 'tap';
import { eventually } from '../support/eventually.js';
import { scratchFolder } from '../support/files.js';
import { gatewayFiles } from '../support/gateway.js';
import { echoUpstream, send } from '../support/http.js';
import { startServe } from '../support/process.js';
import { serve } from '../support/proxy.js';
import { bearer, shopConfig, startShop } from '../support/shop.js';

const [TRACE, PARENT] = ['ab'.repeat(16), 'cd'.repeat(8)];
const CONTEXT = { traceparent: `00-${TRACE}-${PARENT}-01`, tracestate: 'a=1,  b=2' };

async function startTraced(t, tracing, gateway) {
  const posts = [];
  const endpoint = await serve(t, async (request, response) => {
    const { url, headers } = request;
    posts.push({ url, headers, body: Buffer.concat(await request.toArray()) });
    response.end();
  });
  const shop = await startShop(t, {
    gateway: { tracing: { endpoint, protocol: 'http/json', ...tracing }, ...gateway },
  });
  const plain = ({ key, value }) => [key, Object.values(value)[0]];
  async function spansAtClose() {
    await shop.close();
    return posts
      .flatMap(({ body }) => JSON.parse(body).resourceSpans[0].scopeSpans[0].spans)
      .map((span) => ({ ...span, attributes: Object.fromEntries(span.attributes.map(plain)) }));
  }
  return { ...shop, posts, spansAtClose };
}

// First, while this process has traced nothing.
t.test('off, the headers pass untouched and OpenTelemetry is not loaded', async (t) => {
  const shop = await startShop(t);
  for (const headers of [CONTEXT, { traceparent: 'nonsense', tracestate: 'a=1' }]) {
    t.has((await shop.send('/open/1', { headers })).json.headers, headers);
  }
  t.notMatch(Object.keys(createRequire(import.meta.url).cache).join(), /opentelemetry|prom-client/);
});

t.test("a trace is continued, with the gateway's span as the upstream's parent", async (t) => {
  const shop = await startTraced(t, { headers: { 'x-key': 'k' }, serviceName: 'edge' });
  const token = await shop.tokenOf('ada');
  const headers = { ...CONTEXT, ...bearer(token) };
  await shop.send('/orders/7;sid=hidden?key=hidden', { headers });
  const seen = (await shop.send('/orders/7?key=hidden', { headers, method: 'DELETE' })).json;
  const [login, refused, span] = await shop.spansAtClose();
  t.match(login, { name: 'POST', attributes: { 'url.path': '/auth/login/password' } });
  t.equal(refused.attributes['sallyport.code'], 'invalid_path');
  t.has(span, {
    traceId: TRACE,
    parentSpanId: PARENT,
    kind: 2,
    name: 'DELETE /orders/{id}',
    attributes: {
      'http.request.method': 'DELETE',
      'http.response.status_code': 200,
      'url.scheme': 'http',
      'url.path': '/orders/7',
      'sallyport.chain': 'orders',
      'sallyport.rule': '/orders/{id}',
    },
  });
  t.has(seen.headers, { ...CONTEXT, traceparent: `00-${TRACE}-${span.spanId}-01` });
  t.equal(shop.logs.findLast(({ msg }) => msg === 'request').traceId, TRACE);
  t.has(shop.posts[0], { url: '/v1/traces', headers: { 'x-key': 'k' } });
  const sent = shop.posts.map(({ body }) => body).join();
  t.match(sent, '"edge"');
  t.notOk(sent.includes('hidden') || sent.includes(token));
  t.notOk(globalThis[Symbol.for('opentelemetry.js.api.1')], 'nothing is registered globally');
});

t.test('a collector receives a span in protobuf, without a shutdown', async (t) => {
  const shop = await startTraced(t, { protocol: undefined });
  const { json } = await shop.send('/open/1', { headers: CONTEXT });
  const { headers, body } = await eventually(() => shop.posts[0]);
  t.equal(headers['content-type'], 'application/x-protobuf');
  // Fields 1 and 2 of a Span, each with its tag and length.
  t.match(body.toString('hex'), `0a10${TRACE}1208${json.headers.traceparent.split('-')[2]}`);
});

t.test('an invalid traceparent starts a new trace, without its tracestate', async (t) => {
  const shop = await startTraced(t);
  const invalid = [
    'nonsense',
    `00-${'0'.repeat(32)}-${PARENT}-01`,
    [CONTEXT.traceparent, CONTEXT.traceparent],
  ];
  for (const traceparent of invalid)
    await shop.send('/open/1', { headers: { ...CONTEXT, traceparent } });
  const spans = await shop.spansAtClose();
  t.strictSame(
    shop.upstream.requests.map(({ headers }) => [headers.traceparent, headers.tracestate]),
    spans.map(({ traceId, spanId }) => [`00-${traceId}-${spanId}-01`, undefined]),
  );
  t.notOk(spans.some(({ traceId, parentSpanId }) => traceId === TRACE || parentSpanId));
});

t.test('the ratio decides for new traces, and the parent for others', async (t) => {
  const shop = await startTraced(t, { sampleRatio: '0.0' });
  t.match((await shop.send('/open/1')).json.headers.traceparent, /-00$/);
  await shop.send('/open/2', { headers: CONTEXT });
  t.strictSame(
    (await shop.spansAtClose()).map(({ traceId }) => traceId),
    [TRACE],
  );
});

t.test('a forward-auth span tells of the request that was asked about', async (t) => {
  const forwardAuth = { port: 0, convention: 'envoy' };
  const shop = await startTraced(t, {}, { forwardAuth, trustedProxies: ['127.0.0.1'] });
  await send(shop.forwardAuthUrl, '/orders/1', { headers: CONTEXT });
  t.match(await shop.spansAtClose(), [
    {
      traceId: TRACE,
      attributes: { 'sallyport.chain': 'orders', 'sallyport.code': 'credentials_missing' },
    },
  ]);
});

for (const [what, handler] of Object.entries({
  'never answers': () => {},
  'drops connections': (request) => request.socket.destroy(),
})) {
  t.test(`a collector that ${what} fails no request and no shutdown`, async (t) => {
    const gateway = { tracing: { endpoint: await serve(t, handler) } };
    const files = gatewayFiles(shopConfig(await echoUpstream(t), { gateway }));
    const running = await startServe(t, scratchFolder(t, files));
    await send(running.url, '/open/1');
    await running.waitFor(/spans cannot be exported/);
    t.equal((await send(running.url, '/open/2')).status, 200);
    t.equal(await running.stop('SIGTERM'), 0);
  });
}
