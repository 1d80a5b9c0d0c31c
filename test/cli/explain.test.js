import t from 'tap';
import { offlineCli, POLICY } from '../support/offline.js';

const { run, json } = offlineCli(t);

t.test(
  'an allowed request shows its rule, expanded roles and what the upstream gets',
  async (t) => {
    const args = [
      'explain',
      'get',
      'http://me:hunter2@a/api/orders/订?x=1',
      '--role',
      'ROLE_ADMIN',
    ];
    args.push('--subject', '7', '--name', '张', '--claim', 'plan=1234567890123456789');
    const url = 'http://127.0.0.1:3000/v1/orders/%E8%AE%A2?x=1';
    t.hasStrict(await json(...args), {
      allowed: true,
      status: 200,
      chain: 'orders',
      rule: '/api/**',
      rulePlace: { file: 'policies/policy.yaml', line: 8 },
      identity: { roles: ['ADMIN', 'USER'], permissions: ['read'], source: 'users' },
      skippedRules: [{ why: 'path' }, { why: 'method' }],
      rateLimits: [{ max: 5, perMs: 60_000 }],
      upstream: {
        urls: [url],
        headers: { 'X-Identity-Name': '%E5%BC%A0', 'X-Plan': '1234567890123456789' },
      },
    });
    const { stdout } = await run(...args);
    t.match(stdout, /^Rule +GET \/api\/\*\* \(policies\/policy.yaml:8\)$/m);
    t.match(stdout, url);
    t.notMatch(stdout, 'hunter2');
  },
);

t.test('a denial exits with 0, and skipped chains say why', async (t) => {
  const { code, stdout } = await run('explain', 'POST', '/p/1', '--json');
  t.equal(code, 0);
  t.hasStrict(JSON.parse(stdout), {
    allowed: false,
    status: 404,
    chain: null,
    rule: null,
    skippedChains: [{ why: 'path' }, { why: 'host' }, { why: 'method' }],
  });
});

t.test('the path is taken as typed', async (t) => {
  for (const url of ['/api/../open', 'https://a/api/../open', '/open?a b']) {
    t.hasStrict(await json('explain', 'GET', url), { status: 400 }, url);
  }
});

t.test('a rule that decides for another reading of the path is named', async (t) => {
  t.hasStrict(await json('explain', 'GET', '/api/ADMIN/x', '--role', 'USER'), {
    status: 403,
    rule: '/api/admin/**',
    alsoChecked: [{ rule: '/api/**' }],
  });
});

t.test('own endpoints, ignored callers and unknown URLs are said to be so', async (t) => {
  t.hasStrict(await json('explain', 'GET', '/auth/me'), { action: 'own', allowed: null });
  t.match(
    (await run('explain', 'GET', '/open', '--role', 'ADMIN')).stdout,
    /anonymous: the chain is public/,
  );
  const { stdout } = await run('explain', 'GET', 'http://a.example/p/1', '--subject', 'acme');
  t.match(stdout, /app acme.*unset variable.*a signed JWT/s);
});

t.test('of many chains, the near misses are shown', async (t) => {
  const chains = Array.from(
    { length: 200 },
    (_, i) =>
      `  - { name: c${i}, match: { paths: /c${i}, methods: GET }, authenticate: public, upstream: shop }\n`,
  );
  const many = offlineCli(t, POLICY + chains.join(''));
  const { stdout } = await many.run('explain', 'POST', '/c150');
  t.match(stdout, /c150 +method is not GET.*\n +and 195 more/);
  t.match((await many.run('explain', 'POST', '/c150', '--all')).stdout, /c199 /);
});

t.test('wrong usage exits with 2, and repeats no header', async (t) => {
  for (const line of [
    'FETCH /',
    'GET api',
    'GET / --ip x',
    'GET / --source x',
    'GET / -H hunter2',
  ]) {
    const { code, stderr } = await run('explain', ...line.split(' '));
    t.equal(code, 2, line);
    t.notMatch(stderr, 'hunter2');
  }
});
