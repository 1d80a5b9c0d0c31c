import t from 'tap';
import { runCli } from '../support/cli.js';
import { scratchFolder } from '../support/files.js';
import { gatewayFiles } from '../support/gateway.js';
import { bearer, chain, identityAt, outcome, startShop } from '../support/shop.js';

const start = (t, source, settings) =>
  startShop(t, {
    authenticators: { own: { type: 'custom', module: 'own.mjs', ...settings } },
    chains: [chain('own', ['own', 'users'])],
    files: { 'own.mjs': source },
  });

/** Returns whatever the request's header spells out. */
const PARROT = `export default ({ greeting }, { log }) => ({
  reads: [{ in: 'header', name: 'X-Say' }],
  close: () => log.info({ greeting }, 'closed'),
  async authenticate({ headers: { 'x-say': say = '{"outcome":"absent"}' } }) {
    return say === 'hang' ? new Promise(() => {}) : JSON.parse(say);
  },
});`;

t.test("a module's results decide, and anything else closes the gate", async (t) => {
  const shop = await start(t, PARROT, { timeout: '50ms', options: { greeting: 'bye' } });
  const say = (result) =>
    shop.send('/own/1', {
      headers: { 'x-say': typeof result === 'string' ? result : JSON.stringify(result) },
    });
  const identity = { kind: 'user', subject: '7', roles: ['USER'], source: 'users' };
  const admitted = await say({ outcome: 'authenticated', identity });
  t.match(identityAt(admitted), {
    subject: '7',
    name: '7',
    permissions: 'orders:read',
    source: /^own$/,
  });
  t.equal(admitted.json.headers['x-say'], undefined);
  t.equal(
    identityAt(await shop.send('/own/1', { headers: bearer(await shop.tokenOf('ada')) })).source,
    'users',
  );

  for (const [result, expected] of [
    [{ outcome: 'rejected', code: 'token_invalid', reason: 'no' }, '401 token_invalid'],
    [{ outcome: 'authenticated', identity, expiresAt: 1 }, '401 token_expired'],
    [{ outcome: 'unavailable', reason: 'down' }, '503 dependency_unavailable'],
    ['hang', '503 dependency_unavailable'],
    ['throws', '500 internal_error'],
    [null, '500 internal_error'],
    [{ outcome: 'authenticated', identity: { ...identity, subject: '' } }, '500 internal_error'],
    [{ outcome: 'authenticated', identity: { ...identity, roles: 'ADMIN' } }, '500 internal_error'],
    [{ outcome: 'rejected', code: 'fine', reason: '' }, '500 internal_error'],
  ]) {
    t.equal(outcome(await say(result)), expected, JSON.stringify(result));
  }
  await shop.close();
  t.match(shop.logs.at(-1), { msg: 'closed', greeting: 'bye' });
});

t.test('a module that cannot work stops the start, and says why', async (t) => {
  await t.rejects(start(t, 'export default 1;'), /own.*default export is not a function/);
  await t.rejects(
    start(t, 'export default () => { throw new Error("bad options"); };'),
    /bad options/,
  );
  await t.rejects(start(t, 'export default () => ({ reads: [] });'), /authenticate/);
  await t.rejects(start(t, PARROT, { module: 'absent.mjs' }), /does not exist/);
});

t.test('check does not run the module', async (t) => {
  const gateway = { authenticators: { own: { type: 'custom', module: 'own.mjs' } } };
  const cwd = scratchFolder(t, gatewayFiles({ gateway, files: { 'own.mjs': 'process.exit(9);' } }));
  t.equal((await runCli(['check'], { cwd })).code, 0);
});
