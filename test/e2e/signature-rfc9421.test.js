import { createHash, randomUUID } from 'node:crypto';
import { createSigner, httpbis } from 'http-message-signatures';
import t from 'tap';
import { KEY_PAIR, PUBLIC_PEM, startPartners } from '../support/partners.js';
import { identityAt, outcome, SECRET } from '../support/shop.js';
import { keyPair } from '../support/key-pair.js';

const PATH = '/any/1?b=2&a=%7e';
const BODY = '{"note": "订单"}';
const COVERED = ['@method', '@path', '@query', 'content-digest'];
const digest = (bits, body = BODY) =>
  `sha-${bits}=:${createHash(`sha${bits}`).update(body).digest('base64')}:`;

/** Signs a POST of `BODY` to `PATH` as a partner would, with the library's own signer. */
async function signed(shop, { headers, values, ...config } = {}) {
  const message = await httpbis.signMessage(
    {
      key: createSigner(SECRET, 'hmac-sha256', 'acme'),
      fields: COVERED,
      params: ['created', 'expires', 'nonce', 'keyid', 'alg'],
      paramValues: { nonce: randomUUID(), ...values },
      ...config,
    },
    {
      method: 'POST',
      url: shop.url + PATH,
      headers: { 'content-digest': digest(256), ...headers },
    },
  );
  return message.headers;
}

const post = async (shop, config) =>
  shop.send(PATH, { headers: await signed(shop, config), body: BODY });

t.test('both algorithms, both digests and both forms of the target are accepted', async (t) => {
  const shop = await startPartners(t);
  const more = ['@authority', '@scheme', '@query-param;name="b"', 'x-list', 'x-dict;key="a"'];
  for (const config of [
    {},
    { key: createSigner(KEY_PAIR.privateKey, 'ed25519', 'acme') },
    { headers: { 'content-digest': digest(512) } },
    { fields: ['@method', '@target-uri', 'content-digest'] },
    { fields: [...COVERED, ...more], headers: { 'x-list': ['a', 'b'], 'x-dict': 'a=1,  b=2' } },
  ]) {
    const answer = await post(shop, config);
    t.has(answer.json, { url: PATH, body: BODY, headers: { signature: undefined } });
    t.has(identityAt(answer), { subject: 'acme', source: 'standard' });
  }
});

t.test('the caller is told what the signature lacks', async (t) => {
  const shop = await startPartners(t);
  const partial = [...COVERED.slice(0, 3), 'content-digest;key="md5"'];
  for (const [config, detail] of [
    [
      { fields: [], params: ['keyid'] },
      /"@method", "@path", "@query", "content-digest", created, nonce\./,
    ],
    [
      { fields: partial, headers: { 'content-digest': `md5=:AA==:, ${digest(256)}` } },
      /cover "content-digest"/,
    ],
    [{ headers: { 'content-digest': 'md5=:AA==:' } }, /must hold sha-256 or sha-512/],
    [{ headers: { 'content-digest': `${digest(256)}, ${digest(512, '')}` } }, /sha-512 in/],
    [{ values: { alg: 'rsa-pss-sha512' } }, /`alg` must be/],
    [{ fields: [...COVERED, '@method'] }, /each once/],
  ]) {
    t.match((await post(shop, config)).json, { code: 'signature_invalid', detail });
  }
});

t.test('changing any covered part is refused, and a signature works once', async (t) => {
  const shop = await startPartners(t);
  const headers = await signed(shop);
  const changed = (name, value) => [PATH, { headers: { ...headers, [name]: value } }];
  const input = headers['Signature-Input'];
  for (const [path, change] of [
    [PATH, { body: 'other' }],
    [PATH, { body: undefined }],
    [PATH, { method: 'PUT' }],
    ['/any/1', {}],
    ['/any/1?b=2&a=~', {}],
    ['/any/%31?b=2&a=%7e', {}],
    changed('Signature', 'sig=:AA==:'),
    changed('Signature', 'sig=1'),
    changed('Signature-Input', '('),
    changed('Signature-Input', 'sig=(1)'),
    changed('Signature-Input', input.replace('nonce="', 'nonce="x')),
    changed('Signature-Input', input.replace('(', '("x-absent" ')),
    changed('Signature-Input', input.replace('acme', 'nobody')),
  ]) {
    const answer = await shop.send(path, { method: 'POST', headers, body: BODY, ...change });
    t.equal(outcome(answer), '401 signature_invalid');
  }
  t.equal(outcome(await shop.send(PATH, { headers, body: BODY })), '200');
  t.equal(outcome(await shop.send(PATH, { headers, body: BODY })), '401 signature_replayed');
});

t.test("the algorithm is that of the app's key, whatever the caller names", async (t) => {
  const shop = await startPartners(t, { app: { secrets: [] } });
  for (const config of [
    { key: createSigner(PUBLIC_PEM, 'hmac-sha256', 'acme') },
    { key: createSigner(keyPair('ed25519').privateKey, 'ed25519', 'acme') },
    { key: createSigner(KEY_PAIR.privateKey, 'ed25519', 'acme'), values: { alg: 'hmac-sha256' } },
  ]) {
    t.equal(outcome(await post(shop, config)), '401 signature_invalid');
  }
});

t.test('`expires` shortens the window and never extends it', async (t) => {
  const shop = await startPartners(t);
  const at = (seconds) => new Date(shop.now() + seconds * 1000);
  for (const values of [
    { created: at(-60), expires: at(-2) },
    { created: at(-400), expires: at(400) },
  ]) {
    t.equal(outcome(await post(shop, { values })), '401 signature_expired');
  }
});

t.test('of several signatures, only a configured label chooses one', async (t) => {
  for (const [label, expected] of [
    [undefined, '401 signature_invalid'],
    ['app', '200'],
    ['edge', '401 signature_invalid'],
  ]) {
    const shop = await startPartners(t, { label });
    const headers = await signed(shop, { name: 'edge', fields: ['@authority'] });
    t.equal(outcome(await post(shop, { name: 'app', headers })), expected);
  }
});

t.test('signRequest signs with a secret or a private key, over the target as sent', async (t) => {
  const shop = await startPartners(t, { app: { id: 'a"c\\me' } });
  const url = `/any/{1}?q='"`;
  const request = { scheme: 'rfc9421', appId: 'a"c\\me', url };
  for (const signer of [{}, { secret: undefined, privateKey: KEY_PAIR.privateKey }]) {
    t.equal(
      outcome(await shop.send(url, { headers: shop.sign({ ...request, ...signer }) })),
      '200',
    );
  }
});

t.test('a signed header cannot be dropped on the way by naming it in Connection', async (t) => {
  const shop = await startPartners(t);
  const config = (more) => ({
    fields: [...COVERED, 'x-dry-run'],
    headers: { 'x-dry-run': 'true', ...more },
  });
  t.equal(
    outcome(await post(shop, config({ connection: 'close, X-Dry-Run' }))),
    '401 signature_invalid',
  );
  t.equal(outcome(await post(shop, config())), '200');
});
