// Runs the test files, three at a time: node test/all.js [PREFIX...], such as `e2e/proxy`.
// tap's own runner would give each its TypeScript, mock and coverage loaders, which these tests do
// not use and which make them take twice as long.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';

const all = readdirSync(import.meta.dirname, { recursive: true }).filter((name) =>
  name.endsWith('.test.js'),
);
const prefixes = process.argv.length > 2 ? process.argv.slice(2) : [''];
const files = prefixes.flatMap((prefix) => {
  const found = all.filter((name) => name.startsWith(prefix));
  if (found.length === 0) throw new Error(`No test file starts with ${prefix}`);
  return found;
});

t.setTimeout(900_000);
t.jobs = 3;
for (const file of files.sort()) {
  const command = [
    'NODE_OPTIONS=',
    // Tests trust only their own certificates, and loading others slows each process's start.
    'NODE_EXTRA_CA_CERTS=',
    'TAP_TIMEOUT=180',
    process.execPath,
    join(import.meta.dirname, file),
  ];
  t.spawn('env', command, { timeout: 300_000, buffered: true }, `test/${file}`);
}
