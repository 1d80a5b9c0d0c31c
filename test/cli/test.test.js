import t from 'tap';
import { offlineCli, POLICY } from '../support/offline.js';

const withTests = (t, ...tests) =>
  offlineCli(t, `${POLICY}tests:\n${tests.map((test) => `  - { ${test} }\n`).join('')}`);

t.test('a failure shows the deciding rule and its line, then what no test reaches', async (t) => {
  const { run, json } = withTests(
    t,
    'name: "a\\e[2J\\nb", request: GET /api/admin/x, as: { roles: USER }, expect: allow',
    'request: GET /open, expect: allow',
  );
  const { code, stdout } = await run('test');
  t.equal(code, 1);
  t.equal(
    stdout,
    `policies/policy.yaml:12: failed: a\\u001b[2J\\u000ab (GET /api/admin/x)
  expected  allow
  actual    403 forbidden
  chain     orders (policies/policy.yaml:4)
  rule      ANY /api/admin/**, allows role ADMIN (policies/policy.yaml:6)
  reason    the caller has none of the roles ADMIN

policies/policy.yaml:7: unreached: DELETE /api/orders/{id} in chain orders
policies/policy.yaml:8: unreached: GET /api/** in chain orders
policies/policy.yaml:9: unreached: chain partner

2 tests: 1 passed, 1 failed; 2 of 5 rules reached
`,
  );
  t.match(await json('test'), {
    ok: false,
    failed: 1,
    tests: [{ line: 12, actual: 403, rulePlace: { line: 6 } }, { actual: 'allow' }],
    unreached: { length: 3 },
  });
  const lines = (await run('test', '--format', 'github')).stdout.trimEnd().split('\n');
  t.match(lines, [
    /^::error file=policies\/policy.yaml,line=12,.*%0Aactual/,
    /^::warning .*line=7/,
  ]);
  t.equal(lines.length, 5);
});

t.test('unreached rules fail only on request, and a bad credential reaches none', async (t) => {
  const { run } = withTests(
    t,
    'request: GET /api/1, headers: { Authorization: Bearer x }, expect: 401',
  );
  t.match(await run('test'), { code: 0, stdout: /1 passed.* 0 of 5 rules/ });
  t.equal((await run('test', '--fail-on-unreached')).code, 1);
});

t.test(
  "a caller counts only where one of the chain's authenticators can vouch for them",
  async (t) => {
    const { json } = withTests(
      t,
      'request: POST https://a.example/p/1, as: {}, expect: allow',
      'request: POST /p/1, headers: { Host: a.example }, as: { kind: user }, expect: 401',
      'request: GET /api/1, as: { kind: app, roles: ADMIN }, expect: 401',
      'request: GET /api/1, as: { source: partners, roles: ADMIN }, expect: 401',
      'request: DELETE /api/orders/1, as: { roles: ADMIN }, expect: 403',
      'request: DELETE /api/orders/1, as: { roles: ADMIN }, ip: "::ffff:10.0.0.1", expect: allow',
    );
    t.match(await json('test'), { passed: 6, failed: 0 });
  },
);

t.test('a test that proves nothing fails, and says why', async (t) => {
  const { json } = withTests(
    t,
    'request: GET /api/1, as: { source: usres }, expect: 401',
    'request: GET /api/1, as: { source: users, kind: app }, expect: 401',
    'request: GET /auth/me, expect: 404',
  );
  t.match(await json('test'), {
    failed: 3,
    tests: [/did you mean `users`/, /never vouches for an app/, /serves this path itself/].map(
      (reason) => ({ reason }),
    ),
  });
});

t.test('no tests, and an invalid configuration, are said plainly', async (t) => {
  t.match(await offlineCli(t).run('test'), { code: 0, stdout: /^There are no tests/ });
  t.match(await withTests(t, 'request: GET /').run('test'), {
    code: 1,
    stderr: /yaml:12:.*expect/,
  });
});
