import t from 'tap';
import { table } from '#dist/cli/admin/table.js';

t.test('columns line up for wide characters, lists and empty cells', async (t) => {
  const rows = [
    ['NAME', 'ROLES'],
    ['李小梅', ['A', 'B']],
    ['Zoe\u0308', []],
    [null, 'C'],
  ];
  t.equal(table(rows), 'NAME    ROLES\n李小梅  A,B\nZoe\u0308     -\n-       C');
});

t.test("users' text cannot move the cursor, forge a row or reverse one", async (t) => {
  t.equal(table([['a\x1b[2J\n\x9b\u202eb']]), 'a\\u001b[2J\\u000a\\u009b\\u202eb');
});
