import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { createLocalJWKSet, decodeProtectedHeader, jwtVerify } from 'jose';
import t from 'tap';
import { changeKeys, generateKey, readKeys } from '#dist/sessions/keys/document.js';
import { KeyFile } from '#dist/state/key-file.js';
import { eventually } from '../support/eventually.js';
import { scratchFolder } from '../support/files.js';
import { issuer } from '../support/jwt.js';
import { bearer, outcome, startShop } from '../support/shop.js';

const pemOf = (algorithm) => issuer(algorithm).privateKey.export({ type: 'pkcs8', format: 'pem' });
const use = async (shop, token) =>
  outcome(await shop.send('/orders/1', { headers: bearer(token) }));
const withKeys = (keys, more) => ({ gateway: { signing: { keys } }, ...more });

for (const algorithm of ['ES256', 'RS256', 'EdDSA']) {
  t.test(`${algorithm} keys are generated or supplied, and published`, async (t) => {
    for (const signing of [{ algorithm }, { keys: [{ privateKey: pemOf(algorithm) }] }]) {
      const shop = await startShop(t, { gateway: { signing } });
      const token = await shop.tokenOf('ada');
      const { json, text } = await shop.send('/auth/jwks.json');
      t.notMatch(text, '"d"');
      const { payload } = await jwtVerify(token, createLocalJWKSet(json), {
        algorithms: [algorithm],
      });
      t.equal(payload.sub, '1');
      t.equal(await use(shop, token), '200');
      t.equal(existsSync(join(shop.folder, '.data', 'keys.json')), !signing.keys);
    }
  });
}

t.test('a shared secret signs, is never published, and must be strong', async (t) => {
  const secret = randomBytes(32).toString('hex');
  for (const algorithm of ['HS256', 'HS512']) {
    const shop = await startShop(t, withKeys([{ secret, algorithm }]));
    const token = await shop.tokenOf('ada');
    t.equal(decodeProtectedHeader(token).alg, algorithm);
    t.equal(await use(shop, token), '200');
    t.strictSame((await shop.send('/auth/jwks.json')).json, { keys: [] });
  }
  await t.rejects(startShop(t, withKeys([{ secret: 'mySecret' }])), /32 random characters/);
  await t.rejects(startShop(t, withKeys([{ secret: 'a'.repeat(64) }])), /32 random characters/);
  await t.rejects(
    startShop(t, withKeys([{ secret: secret.slice(20), algorithm: 'HS512' }])),
    /HS512/,
  );
});

t.test('supplied keys rotate without logging anyone out', async (t) => {
  const [old, next] = [{ privateKey: pemOf('ES256') }, { privateKey: pemOf('EdDSA') }];
  const before = await startShop(t, withKeys([old]));
  const { folder } = before;
  const { access_token, refresh_token } = (await before.login('ada')).json;
  await before.close();
  const during = await startShop(t, withKeys([next, old], { folder }));
  t.equal(await use(during, access_token), '200');
  await during.close();
  const after = await startShop(t, withKeys([next], { folder }));
  t.equal(await use(after, access_token), '401 token_invalid');
  const { json } = await after.send('/auth/refresh', { json: { refresh_token } });
  t.equal(await use(after, json.access_token), '200');
});

t.test('a running gateway follows a rotation, and a cached token ends with its key', async (t) => {
  const shop = await startShop(t);
  const store = new KeyFile(join(shop.folder, '.data'));
  const old = await shop.tokenOf('ada');
  const key = await generateKey('ES256', Date.now());
  await changeKeys(store, (keys) => [key, ...keys]);
  await eventually(async () => decodeProtectedHeader(await shop.tokenOf('ada')).kid === key.id);
  t.equal(await use(shop, old), '200');
  await changeKeys(store, () => [key]);
  await eventually(async () => (await use(shop, old)) === '401 token_invalid');
});

t.test('simultaneous changes to the key file are all kept', async (t) => {
  const folder = scratchFolder(t);
  const keys = await Promise.all([1, 2, 3, 4].map((now) => generateKey('EdDSA', now)));
  await Promise.all(
    keys.map((key) => changeKeys(new KeyFile(folder), (stored) => [key, ...stored])),
  );
  t.strictSame(
    (await readKeys(new KeyFile(folder))).map(({ createdAt }) => createdAt).sort(),
    [1, 2, 3, 4],
  );
});

t.test('a damaged key file stops the start, and is not replaced', async (t) => {
  await t.rejects(
    startShop(t, { files: { '.data/keys.json': '{"version":2}' } }),
    /damaged, or .* newer/,
  );
});
