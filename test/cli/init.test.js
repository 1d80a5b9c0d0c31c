import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import Ajv from 'ajv/dist/2020.js';
import t from 'tap';
import { parse } from 'yaml';
import { createGateway } from '#dist/index.js';
import { runCli } from '../support/cli.js';
import { scratchFolder } from '../support/files.js';
import { send } from '../support/http.js';

t.test('the starter passes a strict check, and serves without a secret', async (t) => {
  const cwd = scratchFolder(t);
  t.match(await runCli(['init'], { cwd }), { code: 0, stdout: /sallyport serve\n$/ });
  t.match(await runCli(['check', '--strict', '--require-secrets'], { cwd }), { code: 0 });
  t.match(await runCli(['test'], { cwd }), { code: 0 });

  const gateway = await createGateway({
    config: join(cwd, 'gateway.yaml'),
    env: { SALLYPORT_PORT: '0', SALLYPORT_ADMIN_PORT: '0' },
    logTo: { write() {} },
  });
  const { url } = await gateway.listen();
  try {
    t.equal((await send(url, '/api/items')).status, 401);
    t.equal((await send(url, '/auth/login')).status, 200);
  } finally {
    await gateway.close();
  }
});

t.test('each file names a local schema, which it satisfies', async (t) => {
  const cwd = scratchFolder(t);
  const { stdout } = await runCli(['init', 'deploy', '--json'], { cwd });
  const files = JSON.parse(stdout).files.filter((name) => name.endsWith('.yaml'));
  t.same(files, ['deploy/gateway.yaml', 'deploy/policies/app.yaml']);
  for (const file of files) {
    const text = readFileSync(join(cwd, file), 'utf8');
    const [, path] = /^# yaml-language-server: \$schema=(.*)/.exec(text);
    const schema = JSON.parse(readFileSync(join(cwd, dirname(file), path), 'utf8'));
    t.ok(new Ajv({ allowUnionTypes: true }).validate(schema, parse(text)), file);
  }
});

t.test('--config names the file, and the next steps repeat it', async (t) => {
  const cwd = scratchFolder(t);
  const config = ['--config', 'my edge/gw.yaml'];
  t.match((await runCli(['init', ...config], { cwd })).stdout, "serve --config 'my edge/gw.yaml'");
  t.equal((await runCli(['check', ...config], { cwd })).code, 0);
});

t.test('one file in the way keeps all from being written', async (t) => {
  for (const [name, cause] of [
    ['policies/app.yaml', 'policies/app.yaml would be overwritten'],
    ['policies', 'nothing was written'],
  ]) {
    const cwd = scratchFolder(t, { [name]: 'mine' });
    t.match(await runCli(['init'], { cwd }), { code: 1, stderr: cause });
    t.same(readdirSync(cwd), ['policies']);
    t.equal(readFileSync(join(cwd, name), 'utf8'), 'mine');
  }
});
