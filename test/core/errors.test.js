import { readFileSync } from 'node:fs';
import t from 'tap';
import { ERRORS } from '#dist/core/errors.js';

t.test('the manual lists exactly the codes of the catalogue, with their statuses', (t) => {
  const page = readFileSync(new URL('../../docs/errors.md', import.meta.url), 'utf8');
  const rows = [...page.matchAll(/^\| (\d{3}) \| `(\w+)` \|/gm)];
  t.strictSame(
    rows.map(([, status, code]) => `${status} ${code}`).sort(),
    Object.entries(ERRORS)
      .map(([code, { status }]) => `${status} ${code}`)
      .sort(),
  );
  t.end();
});
