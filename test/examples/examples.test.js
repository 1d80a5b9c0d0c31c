import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import t from 'tap';
import { send } from '../support/http.js';
import { freePort } from '../support/ports.js';
import { startStandIn } from '../support/oauth-stand-in.js';
import { startCli } from '../support/process.js';
import { bearer, cookiesOf } from '../support/shop.js';
import { runWarm } from '../support/warm-cli.js';

const cwd = fileURLToPath(new URL('../..', import.meta.url));

/** Follows an example's README: starts the demo, and runs the commands. Gives their answers. */
async function follow(t, name, env) {
  const readme = readFileSync(`${cwd}examples/${name}/README.md`, 'utf8');
  const [start, commands] = [...readme.matchAll(/^```sh\n(.*?)\n```/gms)].map(([, code]) => code);
  const args = [...start.split(' ').slice(2), '--port', `${await freePort()}`, '--admin-port', '0'];
  const demo = startCli(t, args, { cwd, env });
  const [exports, url] = await demo.waitFor(/^export GATEWAY=(\S+).*Ctrl\+C/ms);
  const { stdout } = await promisify(execFile)('sh', ['-e', '-c', `${exports}\n${commands}`], {
    cwd,
    env: { ...process.env, NODE_OPTIONS: '' },
  });
  t.teardown(() => demo.stop('SIGINT'));
  return {
    url,
    answers: stdout.split(/(?<=\})\s*(?=\{)/).map((text) => JSON.parse(text)),
    send: (path, options) => send(url, path, options),
    code: async () => (await demo.waitFor(/^# SMS to \+8613800000000: (\d+)/m))[1],
  };
}

t.test('the bundled policies and every example pass tests that reach every rule', async (t) => {
  const examples = readdirSync(`${cwd}examples`, { withFileTypes: true })
    // The sidecar is a chart, which test/helm renders and runs.
    .filter((entry) => entry.isDirectory() && entry.name !== 'sidecar')
    .map(({ name }) => `examples/${name}`);
  for (const folder of ['.', ...examples]) {
    const args = ['test', '--fail-on-unreached', '--config', `${folder}/gateway.yaml`];
    const { code, stdout, stderr } = await runWarm(args, { cwd });
    t.match(stdout, /^[1-9]\d* tests: \d+ passed, 0 failed/, folder);
    t.strictSame({ code, stderr }, { code: 0, stderr: '' });
  }
});

t.test('ant-design-pro', async (t) => {
  const { answers, send, code } = await follow(t, 'ant-design-pro');
  t.match(answers, [
    { data: { name: 'Bob', access: 'user' } },
    { data: [{ menu: { menuTitle: 'Welcome' } }, { childMenu: { length: 1 } }] },
    { upstreamReceived: 'GET /api/rule', 'x-identity-subject': '1002' },
    { success: false, errorCode: 403 },
    { success: true },
    { success: true },
  ]);
  const json = { type: 'mobile', mobile: '13800000000', captcha: await code() };
  const { sessionId } = (await send('/api/login/account', { json })).json;
  const menus = await send('/api/login/usermenu', { json: {}, headers: { sessionId } });
  t.match(menus.json.data[1].childMenu, [{ menuTitle: 'List' }, { menuTitle: 'Editor' }]);
});

t.test('vue-element-admin', async (t) => {
  t.match((await follow(t, 'vue-element-admin')).answers, [
    { code: 20000, data: { name: 'Ada', roles: ['ADMIN', 'USER'] } },
    { data: [{ component: 'Layout' }, { meta: { roles: ['ADMIN'] } }] },
    { upstreamReceived: /^GET \/article\/list\?page=2$/ },
    { code: 20000, data: { expiresIn: 1800 } },
    { code: 50012 },
  ]);
});

t.test('rest-api', async (t) => {
  t.match((await follow(t, 'rest-api')).answers, [
    { code: 4001, data: null },
    { code: 200, msg: 'ok', data: { username: 'carol', roles: ['USER'] } },
    { upstreamReceived: 'GET /api/books', 'x-identity-name': 'carol' },
    { code: 403, msg: 'You may not do this' },
    { upstreamReceived: 'DELETE /api/books/7', 'x-identity-name': 'Ada' },
  ]);
});

t.test('three-logins', async (t) => {
  const gitee = await startStandIn(t);
  const { answers, url, send, code } = await follow(t, 'three-logins', {
    GITEE_URL: gitee.url,
    GITEE_CLIENT_ID: gitee.settings.clientId,
    GITEE_CLIENT_SECRET: gitee.settings.clientSecret,
  });
  t.match(answers, [
    { upstreamReceived: 'GET /about', 'x-identity-kind': 'anonymous' },
    { upstreamReceived: 'GET /api/profile', 'x-identity-name': 'Bob' },
    { status: 401 },
    { upstreamReceived: 'GET /partner/orders', 'x-identity-subject': 'acme' },
    { expires_in: 300 },
  ]);
  const nameWith = async (headers) =>
    (await send('/api/profile', { headers })).json['x-identity-name'];

  const json = { phone: '+8613800000000', code: await code() };
  t.equal(
    await nameWith(bearer((await send('/auth/login/sms', { json })).json.access_token)),
    'Ada',
  );

  const begun = await send('/auth/login/gitee');
  const back = await gitee.authorize(begun.headers.location);
  t.equal(back.origin + back.pathname, `${url}/auth/login/gitee/callback`);
  const done = await send(back.pathname + back.search, { headers: cookiesOf(begun) });
  t.match(done.headers.location, /^\/api\/profile/);
  t.equal(await nameWith(cookiesOf(done)), 'Octo Cat');
});

t.test('custom-authenticator', async (t) => {
  t.match((await follow(t, 'custom-authenticator')).answers, [
    { 'x-identity-subject': 'github', 'x-identity-source': 'webhooks' },
    { code: 'signature_invalid' },
  ]);
});
