import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { scratchFolder } from '../support/files.js';
import { send } from '../support/http.js';
import { findProgram, needs } from '../support/programs.js';
import { startShop } from '../support/shop.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const read = (path) => readFileSync(join(ROOT, path), 'utf8');

function promtool(t, args, input) {
  const run = spawnSync(findProgram('promtool'), args, { cwd: ROOT, input, encoding: 'utf8' });
  t.equal(run.status, 0, args.slice(0, 2).join(' '), { output: run.stdout + run.stderr });
}

const shop = await startShop(t);
await shop.login('ada');
await shop.send('/open/1');
const { text } = await send(shop.adminUrl, '/metrics');

t.test('promtool accepts a scrape and the alert rules', needs('promtool'), async (t) => {
  promtool(t, ['check', 'metrics'], text);
  promtool(t, ['check', 'rules', 'monitoring/alerts.yaml']);
  promtool(t, ['test', 'rules', 'test/observability/alerts.yaml']);
});

t.test("the dashboard's queries are valid PromQL", needs('promtool'), async (t) => {
  const rules = JSON.parse(read('monitoring/grafana-dashboard.json'))
    .panels.flatMap(({ targets }) => targets)
    .map(({ expr }, i) => ({ record: `q${i}`, expr: expr.replaceAll('$__rate_interval', '5m') }));
  const folder = scratchFolder(t, { 'rules.yaml': { groups: [{ name: 'panels', rules }] } });
  promtool(t, ['check', 'rules', join(folder, 'rules.yaml')]);
});

t.test('every metric that is named exists, and every own one is documented', async (t) => {
  const served = [...text.matchAll(/^# TYPE (\w+)/gm)].map(([, name]) => name);
  const namedIn = (path) =>
    read(path)
      .match(/\b(sallyport|process|nodejs)_\w+/g)
      .map((name) => name.replace(/_bucket$/, ''));
  const files = [
    'monitoring/alerts.yaml',
    'monitoring/grafana-dashboard.json',
    'docs/monitoring.md',
  ];
  t.strictSame(
    files.flatMap(namedIn).filter((name) => !served.includes(name)),
    [],
  );
  const documented = namedIn('docs/monitoring.md');
  t.strictSame(
    served.filter((name) => /^sallyport/.test(name) && !documented.includes(name)),
    [],
  );
});
