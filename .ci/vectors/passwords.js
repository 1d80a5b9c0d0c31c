import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { outcome, startShop } from '../../test/support/shop.js';

const rows = JSON.parse(readFileSync(join(process.argv[2], 'passwords.json'), 'utf8'));
t.setTimeout(300_000);

t.test('every stored password logs in, and only with its password', async (t) => {
  t.ok(rows.length > 0, 'there are rows to check');

  const users = rows.map(({ hash }, id) => ({ id, username: `user${id}`, password: hash }));
  const throttle = { address: { max: 2 * rows.length } };
  const shop = await startShop(t, {
    directory: { users },
    gateway: { login: { password: { allowWeakHashes: true, throttle } } },
  });

  for (const [index, { hash, password }] of rows.entries()) {
    const { username } = users[index];
    // The mistake is at the start, because bcrypt does not read beyond 72 bytes.
    const wrong = await shop.login(username, `x${password}`);
    const right = await shop.login(username, password);
    t.strictSame(
      [outcome(wrong), outcome(right)],
      ['401 bad_credentials', '200'],
      hash.slice(0, 48),
    );
  }
});
