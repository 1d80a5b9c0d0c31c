import t from 'tap';
import { offlineCli, POLICY } from '../support/offline.js';

const { run, json } = offlineCli(t);

t.test('routes come in the order of matching, with the roles that qualify', async (t) => {
  const { ownEndpoints, chains } = await json('routes');
  t.ok(ownEndpoints.some(({ path }) => path === '/auth/me'));
  t.strictSame(
    chains[0].rules.map(({ roles }) => roles),
    [['ADMIN'], ['ADMIN'], ['USER', 'ADMIN']],
  );
  t.hasStrict(chains, [
    { name: 'orders', otherwise: 'deny' },
    { hosts: ['*.example'], upstream: 'hidden', rules: [{ allow: 'authenticated' }] },
    { authenticate: [], rules: [{ allow: 'anyone' }] },
  ]);
  const { stdout } = await run('routes');
  t.match(stdout, /own endpoints.*Chain orders.*anything else +nobody.*Chain open.*404/s);
  t.notOk(stdout.includes('\x1b'), 'no colour in a pipe');
});

t.test('a filter keeps the closed rules that stand before an open one', async (t) => {
  const { chains } = await json('routes', '--role', 'ROLE_USER');
  t.strictSame(
    chains[0].rules.map(({ path, denied }) => [path, denied]),
    [
      ['/api/admin/**', true],
      ['/api/**', false],
    ],
  );
  t.strictSame(
    (await json('routes', '--role', 'GUEST')).chains.map(({ name }) => name),
    ['partner', 'open'],
  );
  t.match(await run('routes', '--role', 'ADMN'), { code: 0, stderr: /did you mean `ADMIN`/ });
});

t.test('a filter keeps a closed chain that stands before an open one', async (t) => {
  const rest = '  - { name: rest, match: { paths: /** }, authenticate: public, upstream: shop }\n';
  const { stdout } = await offlineCli(t, POLICY + rest).run('routes', '--role', 'GUEST');
  t.match(stdout, /Chain orders.*DENIED.*Chain rest/s);
});

t.test("a policy's text stays text, and wide characters stay aligned", async (t) => {
  const policy = POLICY.replace(
    '/api/admin/**, allow: { anyRole: ADMIN }',
    '/api/管理, allow: { anyRole: "a|`<b>\\e" }',
  );
  const odd = offlineCli(t, policy);
  const { stdout } = await odd.run('routes');
  t.match(stdout, `/api/管理${' '.repeat(9)}role a|\`<b>\\u001b`);
  t.match(stdout, '/api/orders/{id}  role');
  const markdown = (await odd.run('routes', '--format', 'markdown')).stdout;
  t.match(
    markdown,
    '| ANY | `/api/管理` | role <code>a&#124;&#96;&#60;b&#62;&#92;u001b</code> | none declared |',
  );
});
