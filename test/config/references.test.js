import { join } from 'node:path';
import { rootCertificates } from 'node:tls';
import t from 'tap';
import { GATEWAY, load, policy, WITH_DIRECTORY } from './fixture.js';

const withSecrets = (secrets) => ({
  'gateway.yaml': WITH_DIRECTORY,
  'directory.yaml': { apps: [{ id: 'acme', secrets }] },
});

t.test('variables, defaults and files are replaced inside values, once', async (t) => {
  const expected = {
    'a-${A}-${A}': 'a-1-1',
    '${UNSET:-{noop}x}': '{noop}x',
    '${EMPTY:-default}': 'default',
    '${file:secrets/s}': 'from a file',
    '$${A}': '${A}',
    $2a$10$$abc: '$2a$10$$abc',
    '${NESTED}': '${A}\nb: [$&',
  };
  const { config, folder, files } = await load(
    t,
    { ...withSecrets(Object.keys(expected)), 'secrets/s': '\ufefffrom a file\r\n' },
    { env: { A: '1', EMPTY: '', NESTED: '${A}\nb: [$&' } },
  );
  t.strictSame(config.directory.apps[0].secrets, Object.values(expected));
  t.ok(files.includes(join(folder, 'secrets/s')));
});

t.test('a variable can give a number or a flag', async (t) => {
  const { config } = await load(
    t,
    { 'gateway.yaml': `${GATEWAY}listen:\n  port: \${PORT}\nlog:\n  access: \${LOG}\n` },
    { env: { PORT: '81', LOG: 'false' } },
  );
  t.strictSame([config.settings.listen.port, config.settings.log.access], [81, false]);
});

t.test('a malformed reference is an error, offline too, and is not echoed', async (t) => {
  const secrets = ['${A:hunter2}', 'x${hunter2', '${A:-${hunter2}}'];
  const { findings } = await load(t, withSecrets(secrets), { offline: true });
  t.strictSame(
    findings.map(({ code }) => code),
    secrets.map(() => 'invalid_reference'),
  );
  t.notMatch(JSON.stringify(findings), /hunter2/);
});

t.test('nothing is replaced in a policy file', async (t) => {
  const { config } = await load(
    t,
    { 'policies/a.yaml': `${policy()}roles: { A: { permissions: "\${SECRET}" } }\n` },
    { env: { SECRET: 'hunter2' } },
  );
  t.strictSame(config.policy.roles.declared.get('A').permissions, ['${SECRET}']);
});

t.test('a referenced file is read from beside the configuration, and checked', async (t) => {
  const gateway = `${GATEWAY.replace('http:', 'https:')}    tls: { ca: tls/ca.pem }\n`;
  const [pem] = rootCertificates;
  const { config, folder, files } = await load(t, { 'gateway.yaml': gateway, 'tls/ca.pem': pem });
  const path = join(folder, 'tls/ca.pem');
  t.same(config.settings.upstreams.orders.tls.ca, { path, content: pem });
  t.ok(files.includes(path));

  const bad = await load(t, { 'gateway.yaml': gateway, 'tls/ca.pem': 'x' }, { offline: true });
  t.strictSame(bad.found, ['gateway.yaml:6:16 invalid_value']);
});

t.test('a key pasted in place of its path is not echoed', async (t) => {
  const { findings } = await load(
    t,
    { 'gateway.yaml': `${GATEWAY}listen: { tls: { cert: "\${PEM}", key: "\${PEM}" } }\n` },
    { env: { PEM: '-----BEGIN PRIVATE KEY-----\nhunter2' } },
  );
  t.match(findings, [
    { message: /`cert` must be the path/ },
    { message: /`key` must be the path/ },
  ]);
  t.equal(findings.length, 2);
  t.notMatch(JSON.stringify(findings), /hunter2/);
});

const UNSET = {
  'gateway.yaml': `version: 1
policies: policies
listen: { host: "\${HOST}", port: "\${PORT}", tls: { cert: cert.pem, key: "\${KEY}" } }
admin: { port: 8080 }
trustedProxies: ["\${PROXY}"]
log: { level: "\${LEVEL}" }
upstreams:
  orders: { url: "\${URL}", timeouts: { idle: "\${IDLE}" }, tls: { ca: ca.pem } }
directory: { file: directory.yaml }
authenticators:
  sso:
    type: jwt
    issuer: \${ISSUER}
    audience: \${AUDIENCE}
    algorithms: RS256
    publicKey: \${file:key.pem}
    from: { header: "\${HEADER}" }
`,
  'directory.yaml': `users:
  - { id: "\${ID}", username: a, password: "\${HASH}" }
  - { id: "\${ID}", username: b }
apps: [{ id: acme, secrets: "\${SECRET}" }]
`,
};

t.test('what is unset or missing is an error that names it, and the only one', async (t) => {
  const { config, findings } = await load(t, UNSET);
  t.equal(config, undefined);
  t.equal(findings.length, 17);
  t.strictSame(
    [...new Set(findings.map(({ code }) => code))],
    ['unset_variable', 'file_unavailable'],
  );
  t.match(findings[0], { message: /HOST is not set/, place: { line: 3, column: 17 } });
});

t.test('offline, it is noted and gets a stand-in of its type', async (t) => {
  const { config, found, unchecked } = await load(t, UNSET, { offline: true });
  t.strictSame(found, []);
  t.equal(unchecked.length, 17);
  const { listen, upstreams, authenticators } = config.settings;
  t.match(listen, { port: 8080, tls: { cert: { path: /cert\.pem$/ } } });
  t.match(upstreams.orders, { url: 'https://url.invalid', timeouts: { idle: 300_000 } });
  t.strictSame(authenticators.sso.audience, ['${AUDIENCE}']);
  t.equal(config.directory.users.length, 2);
});

t.test('offline, the mistakes beside an unset value are still reported', async (t) => {
  const { found } = await load(
    t,
    {
      'gateway.yaml': `${UNSET['gateway.yaml']}    clockSkw: 5\nlimits: \${LIMITS}\n`.replace(
        'orders: { ',
        'orders: { urls: "https://b", ',
      ),
      'directory.yaml': UNSET['directory.yaml'].replace('username: b', 'username: a'),
    },
    { offline: true },
  );
  t.strictSame(found, [
    'gateway.yaml:8:3 invalid_value',
    'gateway.yaml:18:5 unknown_key',
    'gateway.yaml:18:15 invalid_value',
    'gateway.yaml:19:9 invalid_value',
    'directory.yaml:3:30 invalid_value',
  ]);
});

t.test('offline, the policies must still be found', async (t) => {
  const gateway = GATEWAY.replace('policies: policies', 'policies: ${DIR}');
  const { found } = await load(t, { 'gateway.yaml': gateway }, { offline: true });
  t.strictSame(found, ['gateway.yaml:2:11 unset_variable']);
});
