import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { startApi } from '../../test/support/jwt.js';

const file = join(process.argv[2], 'legacy-jwt.json');
const { keys, dates, hutool } = JSON.parse(readFileSync(file, 'utf8'));
t.setTimeout(300_000);

const start = (t, secret, secretEncoding) =>
  startApi(t, {
    old: { type: 'jwt', legacy: true, algorithms: ['HS256', 'HS512'], secret, secretEncoding },
  });

for (const [encoding, rows] of Object.entries({ jjwt: keys, utf8: hutool })) {
  t.test(`every token with a ${encoding} secret verifies, and only with it`, async (t) => {
    t.ok(rows.length > 0, 'there are rows to check');
    for (const { secret, keyHex, hs256, hs512 = hs256 } of rows) {
      for (const api of [await start(t, secret, encoding), await start(t, keyHex, 'hex')]) {
        t.strictSame([await api.check(hs256), await api.check(hs512)], ['200', '200'], secret);
      }
      const wrong = await start(t, `AAAB${secret}`, encoding);
      t.equal(await wrong.check(hs256), '401 token_invalid');
    }
  });
}

t.test('times in milliseconds are read as such', async (t) => {
  const isExpired = ({ how }) => how.includes('exp in ms');
  t.ok(dates.some(isExpired), 'one has expired');
  for (const row of dates) {
    const api = await start(t, row.secret, 'jjwt');
    t.equal(await api.check(row.token), isExpired(row) ? '401 token_expired' : '200', row.how);
  }
});
