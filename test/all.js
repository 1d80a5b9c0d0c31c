// Runs every test file, three at a time. tap's own runner would give each its TypeScript, mock and
// coverage loaders, which these tests do not use and which make them take twice as long.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';

const files = readdirSync(import.meta.dirname, { recursive: true }).filter((name) =>
  name.endsWith('.test.js'),
);

t.setTimeout(900_000);
t.jobs = 3;
for (const file of files.sort()) {
  const command = [
    'NODE_OPTIONS=',
    'TAP_TIMEOUT=180',
    process.execPath,
    join(import.meta.dirname, file),
  ];
  t.spawn('env', command, { timeout: 300_000, buffered: true }, `test/${file}`);
}
