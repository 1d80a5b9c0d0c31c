import { spawn } from 'node:child_process';
import { join } from 'node:path';
import t from 'tap';
import { scratchFolder } from '../support/files.js';
import { send } from '../support/http.js';
import { freePort } from '../support/ports.js';
import { watch } from '../support/process.js';
import { ENV, ROOT, sh } from './run.js';

const PROGRAM = `
import { createGateway, signRequest, verifyAssertion, type AuthenticatorFactory } from 'sallyport';

export const factory: AuthenticatorFactory = () => ({ reads: [], authenticate: () => ({ outcome: 'absent' }) });
// @ts-expect-error The types are real ones.
export const wrong = () => createGateway({ config: 1 });
export const subjectOf = async (token: string): Promise<string | undefined> =>
  (await verifyAssertion(token, { audience: 'a', jwks: { keys: [] } })).subject;
console.log(Object.keys(signRequest({ appId: 'a', secret: 's', method: 'GET', url: '/' })).join());
`;

const SOURCES = {
  'npm pack': async (folder) =>
    `./${(await sh(`npm pack --silent --pack-destination '${folder}'`, ROOT)).trim()}`,
  'a git URL': async () => `git+file://${ROOT}#${(await sh('git rev-parse HEAD', ROOT)).trim()}`,
};

t.setTimeout(900_000);
for (const [name, source] of Object.entries(SOURCES)) {
  t.test(`installed from ${name}`, { timeout: 450_000 }, async (t) => {
    const cwd = scratchFolder(t, { 'package.json': '{"type":"module"}', 'program.ts': PROGRAM });
    await sh(`npm install '${await source(cwd)}'`, cwd);
    const sallyport = join(cwd, 'node_modules/.bin/sallyport');
    const start = (args, env) => watch(t, spawn(sallyport, args, { cwd, env: { ...ENV, ...env } }));

    const demo = start(['demo', '--port', '0', '--admin-port', '0']);
    const [guide] = await demo.waitFor(/^# Sallyport is running.*Ctrl\+C/ms);
    t.equal(
      (await sh(guide, cwd)).match(/upstreamReceived/g).length,
      3,
      'the demo serves its three chains',
    );
    t.equal(await demo.stop('SIGINT'), 0);

    await sh(`${sallyport} init && ${sallyport} check --strict && ${sallyport} test`, cwd);
    const ports = { SALLYPORT_PORT: await freePort(), SALLYPORT_ADMIN_PORT: await freePort() };
    const serve = start(['serve'], ports);
    const { url } = JSON.parse((await serve.waitFor(/^.*"listening".*$/m))[0]);
    t.equal((await send(url, '/auth/me')).status, 401, 'what init wrote is served');
    t.equal(await serve.stop('SIGINT'), 0);

    const options = `--strict --module nodenext --target es2022 --types node --typeRoots ${ROOT}node_modules/@types`;
    await sh(`${ROOT}node_modules/.bin/tsc ${options} program.ts`, cwd);
    t.match(
      await sh('node program.js', cwd),
      'X-Signature',
      'the types resolve, and the exports load',
    );
  });
}
