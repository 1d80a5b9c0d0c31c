import { join } from 'node:path';
import t from 'tap';
import { loadConfig } from '#dist/config/load.js';
import { scratchFolder } from '../support/files.js';
import { gatewayFiles } from '../support/gateway.js';
import { HASH, shopConfig } from '../support/shop.js';

async function findingsWith(t, password) {
  const users = [HASH, '{noop}hunter2'].map((hash, id) => ({
    id,
    username: `u${id}`,
    password: hash,
  }));
  const config = shopConfig(
    { url: 'http://127.0.0.1:1' },
    { directory: { users }, gateway: { login: { password } } },
  );
  const folder = scratchFolder(t, gatewayFiles(config));
  return (await loadConfig(join(folder, 'gateway.yaml'), { env: {}, lint: false })).findings;
}

t.test('a weak hash in the directory file is an error that names the setting', async (t) => {
  const findings = await findingsWith(t, {});
  t.equal(findings.length, 1);
  t.match(findings[0], {
    severity: 'error',
    place: { file: /directory\.yaml$/, line: 7 },
    suggestion: /login\.password\.allowWeakHashes/,
  });
  t.notMatch(JSON.stringify(findings), /hunter2/);
});

t.test('allowWeakHashes admits it', async (t) => {
  t.strictSame(await findingsWith(t, { allowWeakHashes: true }), []);
});
