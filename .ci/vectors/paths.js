import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { outcomeOf, policyOf } from '../../test/support/policy.js';

const rows = JSON.parse(readFileSync(join(process.argv[2], 'paths.json'), 'utf8'));
t.ok(rows.length > 0, 'there are rows to check');

for (const { pattern, path, match } of rows) {
  const asChain = policyOf([{ match: { paths: pattern }, authenticate: 'public' }]);
  const asRule = policyOf([{ rules: { path: pattern, allow: 'anyone' } }]);
  t.strictSame(
    [outcomeOf(asChain, path), outcomeOf(asRule, path)],
    match ? ['allow', 'allow'] : ['no_route', 'forbidden'],
    `${pattern} ${match ? 'matches' : 'does not match'} ${path}`,
  );
}
