import { createHmac, verify } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { signatureBase } from '#dist/authenticators/signature/rfc9421/base.js';
import {
  bytesOf,
  checkContentDigest,
  dictionaryOf,
} from '#dist/authenticators/signature/rfc9421/fields.js';
import { parsePublicKey } from '#dist/directory/app-credentials.js';
import { queryOf, startPartners } from '../../test/support/partners.js';
import { outcome } from '../../test/support/shop.js';

const { wechatPayV2, rfc9421, rfc9530 } = JSON.parse(
  readFileSync(join(process.argv[2], 'signatures.json'), 'utf8'),
);

t.test('the WeChat Pay example passes a gateway as a query, a form and JSON', async (t) => {
  const { params, key, md5: sign } = wechatPayV2;
  const signed = { ...params, sign };
  for (const [query, options] of [
    [queryOf(signed)],
    ['', { form: signed }],
    ['', { json: signed }],
  ]) {
    const shop = await startPartners(t, {
      app: { id: params.appid, secrets: key },
      md5: { nonce: 'nonce_str', dangerouslyAllowReplay: true },
    });
    t.equal(outcome(await shop.send(`/any/1?${query}`, options)), '200');
  }
});

// They cover too little for a gateway to accept them, so they prove the signature base.
t.test('the examples of RFC 9421 verify over our signature base', async (t) => {
  const { method, url, headers } = rfc9421.request;
  const { host: authority, pathname, search } = new URL(url);
  const rawHeaders = Object.entries(headers).flat();
  const message = { method, scheme: 'https', authority, target: pathname + search, rawHeaders };
  const memberOf = (field) => [...dictionaryOf({ headers: { field } }, 'field').values()][0];
  for (const each of rfc9421.cases) {
    const base = signatureBase(message, memberOf(each.signatureInput));
    const given = bytesOf(memberOf(each.signature));
    t.equal(base, each.signatureBase, each.section);
    t.ok(
      each.jwk
        ? verify(null, Buffer.from(base), parsePublicKey(each.jwk.x), given)
        : createHmac('sha256', Buffer.from(each.keyBase64, 'base64'))
            .update(base)
            .digest()
            .equals(given),
    );
  }
});

t.test('the digests of RFC 9530 hold for their bodies only', async (t) => {
  for (const { body, header } of rfc9530.cases) {
    const message = { headers: { 'content-digest': header } };
    t.doesNotThrow(() => checkContentDigest(message, body));
    t.throws(() => checkContentDigest(message, `${body} `), /not that of the body/);
  }
});
