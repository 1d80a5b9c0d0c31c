import t from 'tap';
import { ReferencedFile } from '#dist/core/referenced-file.js';
import { upstreamSchema } from '#dist/http/proxy/schema.js';

t.test('settings that cannot work are refused with their cause', async (t) => {
  const url = 'https://app.test';
  const file = new ReferencedFile('/notes.txt', 'not PEM');
  for (const [settings, message] of [
    [{}, 'either `url` or `urls`'],
    [{ url, urls: [url] }, 'either `url` or `urls`'],
    [{ url: 'https://user:pass@app.test' }, 'no user name'],
    [{ url: `${url}/?a` }, 'query'],
    [{ url: 'http://app.test', tls: {} }, 'needs an https:// URL'],
    [{ url, tls: { ca: file } }, 'PEM certificates'],
    [{ url, tls: { cert: file } }, 'both `cert` and `key`'],
    [{ url, tls: { cert: file, key: file } }, 'a PEM certificate and its unencrypted key'],
  ]) {
    t.match(upstreamSchema.safeParse(settings).error?.issues[0].message, message);
  }
});
