import { once } from 'node:events';
import t from 'tap';
import { eventually } from '../support/eventually.js';
import { scratchFolder } from '../support/files.js';
import { gatewayFiles } from '../support/gateway.js';
import { echoUpstream } from '../support/http.js';
import { scrape } from '../support/metrics.js';
import { startServe } from '../support/process.js';
import { shopConfig } from '../support/shop.js';

async function start(t) {
  const files = gatewayFiles(shopConfig(await echoUpstream(t)));
  const gateway = await startServe(t, scratchFolder(t, files));
  let sent = 0;
  async function logLongLines(count) {
    for (let i = 0; i < count; i++) {
      await (await fetch(`${gateway.url}/${sent++}/${'x'.repeat(12_000)}`)).text();
    }
  }
  const dropped = async () => (await scrape(gateway)).sallyport_log_lines_dropped_total;
  return { ...gateway, logLongLines, dropped };
}

t.test('a reader that was slow gets every line, whole and in order', async (t) => {
  const began = Date.now();
  const gateway = await start(t);
  gateway.child.stdout.pause();
  await gateway.logLongLines(100);
  const exited = gateway.stop('SIGTERM');
  gateway.child.stdout.resume();
  t.equal(await exited, 0);
  const lines = gateway
    .output()
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  const numbers = lines.filter(({ path }) => path).map(({ path }) => Number(path.split('/')[1]));
  t.strictSame(numbers, [...Array(100).keys()]);
  t.ok(
    lines.every(({ time }) => new Date(time).toISOString() === time && Date.parse(time) >= began),
  );
});

t.test('a stalled reader loses lines, and holds up neither requests nor the exit', async (t) => {
  const gateway = await start(t);
  gateway.child.stdout.pause();
  await gateway.logLongLines(1500);
  t.ok((await gateway.dropped()) > 0);
  gateway.child.kill('SIGTERM');
  t.strictSame(await once(gateway.child, 'exit'), [0, null]);
  gateway.child.stdout.destroy();
});

t.test('a reader that has left stops nothing', async (t) => {
  const gateway = await start(t);
  await once(gateway.child.stdout.destroy(), 'close');
  await gateway.logLongLines(3);
  await eventually(async () => (await gateway.dropped()) >= 3);
  t.equal(await gateway.stop('SIGTERM'), 0);
});
