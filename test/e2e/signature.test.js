import { createHash, createHmac } from 'node:crypto';
import t from 'tap';
import { send } from '../support/http.js';
import { identityAt, outcome, SECRET, startShop } from '../support/shop.js';

t.test('a signature made from the six documented lines is accepted', async (t) => {
  const shop = await startShop(t);
  const body = Buffer.from('{"note": "订单"}');
  const path = '/partner/orders?b=2&a=%7e';
  for (const [secret, timestamp, nonce] of [
    [SECRET, Math.floor(Date.now() / 1000), 'nonce-in-seconds'],
    ['older', Date.now(), 'nonce-in-milliseconds'],
  ]) {
    const digest = createHash('sha256').update(body).digest('hex');
    const lines = `acme\n${timestamp}\n${nonce}\nPOST\n${path}\n${digest}`;
    const signature = createHmac('sha256', secret).update(lines).digest('hex').toUpperCase();
    const headers = {
      'X-App-Id': 'acme',
      'X-Timestamp': timestamp,
      'X-Nonce': nonce,
      'X-Signature': signature,
    };
    const answer = await shop.send(path, { headers, body });
    t.match(answer.json, { url: path, body: body.toString() });
    t.strictSame(identityAt(answer), {
      kind: 'app',
      subject: 'acme',
      name: 'Acme Ltd',
      permissions: 'orders:read',
      source: 'partners',
    });
    t.equal(answer.json.headers['x-signature'], undefined);
  }
});

t.test('changing any signed part is refused, and does not spend the nonce', async (t) => {
  const shop = await startShop(t);
  const path = '/partner/orders?a=1';
  const headers = shop.sign({ method: 'POST', url: path, body: 'one' });
  const changed = (name, value) => [path, { headers: { ...headers, [name]: value }, body: 'one' }];
  for (const [target, request] of [
    [path, { headers, body: 'two' }],
    [path, { headers, method: 'POST' }],
    [path, { headers, body: 'one', method: 'PUT' }],
    ['/partner/orders?a=2', { headers, body: 'one' }],
    ['/partner/%6frders?a=1', { headers, body: 'one' }],
    changed('X-App-Id', 'other'),
    changed('X-Timestamp', String(Number(headers['X-Timestamp']) + 1)),
    changed('X-Nonce', 'another-nonce'),
    changed('X-Signature', 'f'.repeat(64)),
    changed('X-Signature', ''),
  ]) {
    t.equal(outcome(await shop.send(target, request)), '401 signature_invalid');
  }
  t.equal(shop.upstream.requests.length, 0);
  t.equal(outcome(await shop.send(path, { headers, body: 'one' })), '200');
});

t.test('a malformed header is named', async (t) => {
  const shop = await startShop(t);
  const headers = shop.sign({ url: '/partner/1', nonce: 'short' });
  t.match((await shop.send('/partner/1', { headers })).json, {
    code: 'signature_invalid',
    detail: 'X-Nonce must be 8 to 128 characters.',
  });
});

t.test('the window is five minutes either way', async (t) => {
  const shop = await startShop(t);
  const at = async (seconds) => {
    const timestamp = Math.floor(shop.now() / 1000) + seconds;
    return outcome(
      await shop.send('/partner/1', { headers: shop.sign({ url: '/partner/1', timestamp }) }),
    );
  };
  t.strictSame(
    [await at(-330), await at(-270), await at(270), await at(330)],
    ['401 signature_expired', '200', '200', '401 signature_expired'],
  );
});

t.test('a signature works once, for as long as its timestamp would pass', async (t) => {
  const shop = await startShop(t);
  const headers = shop.sign({ url: '/partner/1', timestamp: Math.floor(shop.now() / 1000) + 290 });
  const copies = await Promise.all(
    Array.from({ length: 20 }, () => shop.send('/partner/1', { headers })),
  );
  t.strictSame(copies.map(outcome).sort(), ['200', ...Array(19).fill('401 signature_replayed')]);
  shop.advance(560_000);
  t.equal(outcome(await shop.send('/partner/1', { headers })), '401 signature_replayed');
  shop.advance(40_000);
  t.equal(outcome(await shop.send('/partner/1', { headers })), '401 signature_expired');
});

t.test('a full nonce store refuses new requests and forgets no live nonce', async (t) => {
  const shop = await startShop(t, { gateway: { state: { maxNonces: 2 } } });
  const call = async (headers = shop.sign({ url: '/partner/1' })) =>
    outcome(await shop.send('/partner/1', { headers }));
  const first = shop.sign({ url: '/partner/1' });
  t.strictSame([await call(first), await call()], ['200', '200']);
  t.equal(await call(), '503 dependency_unavailable');
  t.equal(await call(first), '401 signature_replayed');
  shop.advance(302_000);
  t.equal(await call(), '200');
});

t.test('a body over maxBody is refused before any of it is forwarded', async (t) => {
  const shop = await startShop(t, {
    authenticators: { partners: { type: 'signature', maxBody: '1KiB' } },
  });
  const post = async (body, more) => {
    const headers = { ...shop.sign({ method: 'POST', url: '/partner/1', body }), ...more };
    return outcome(await send(shop.url, '/partner/1', { headers, body }));
  };
  t.equal(await post('x'.repeat(1025)), '413 body_too_large');
  t.equal(await post('x'.repeat(1025), { 'transfer-encoding': 'chunked' }), '413 body_too_large');
  t.equal(await post('x', { 'content-length': 2 ** 30 }), '413 body_too_large', 'without waiting');
  t.equal(shop.upstream.requests.length, 0);
  t.equal(await post('x'.repeat(1024)), '200');
});
