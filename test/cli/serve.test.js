import http from 'node:http';
import t from 'tap';
import { runCli } from '../support/cli.js';
import { eventually } from '../support/eventually.js';
import { scratchFolder } from '../support/files.js';
import { gatewayFiles } from '../support/gateway.js';
import { listen, send } from '../support/http.js';
import { startServe } from '../support/process.js';
import { shopConfig } from '../support/shop.js';

t.test('a request in flight finishes after SIGTERM, and is logged', async (t) => {
  let pending;
  const url = await listen(
    t,
    http.createServer((_request, response) => (pending = response)),
  );
  const gateway = await startServe(t, scratchFolder(t, gatewayFiles(shopConfig({ url }))));
  const answer = send(gateway.url, '/open/slow');
  await eventually(() => pending);
  const exited = gateway.stop('SIGTERM');
  await eventually(async () => (await send(gateway.adminUrl, '/readyz')).status === 503);
  pending.end('done');
  t.equal((await answer).text, 'done');
  t.equal(await exited, 0);
  t.match(gateway.output(), '"path":"/open/slow"');
});

t.test('an invalid configuration is reported with its places', async (t) => {
  const cwd = scratchFolder(t, gatewayFiles({ gateway: { upstream: {} } }));
  const { code, stderr } = await runCli(['serve'], { cwd });
  t.equal(code, 1);
  t.match(stderr, /^gateway\.yaml:\d+:1: error: .*`upstreams`/is);
});
