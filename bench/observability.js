// What the access log and the metrics add to a request, and how long a scrape takes.
// Run as `node bench/observability.js > /dev/null`: the log is on standard output.
import { randomUUID } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import { Observer } from '#dist/app/observer.js';
import { median } from './load/report.js';

const [ROUNDS, TURNS, REQUESTS_A_TURN] = [7, 2000, 64];
const id = randomUUID();

async function measure(count, { access, metrics }) {
  const chains = Array.from({ length: count }, (_, i) => ({
    name: `chain-${i}`,
    rule: { path: '/orders/{id}' },
  }));
  const settings = { log: { level: 'info', access }, metrics, upstreams: {}, authenticators: {} };
  const observer = await Observer.open({ settings, policy: { chains } });
  const times = [];
  for (let round = 0, n = 0; round < ROUNDS; round++) {
    const before = process.cpuUsage();
    for (let turn = 0; turn < TURNS; turn++) {
      for (let i = 0; i < REQUESTS_A_TURN; i++) observer.report(exchangeOn(chains[n++ % count]));
      await setImmediate();
    }
    await observer.close();
    const { user, system } = process.cpuUsage(before);
    times.push((user + system) / TURNS / REQUESTS_A_TURN);
  }
  const what = `${count} chains, access log ${access}, metrics ${metrics}`;
  console.error(`${what}: ${median(times).toFixed(2)} µs of CPU a request`);
  return observer;
}

function exchangeOn({ name, rule }) {
  return {
    request: { id, ip: '192.0.2.7', method: 'GET', host: 'api.example', target: '/orders/7?a=1' },
    startedAt: performance.now(),
    status: 200,
    outcome: 'forwarded',
    chain: name,
    rule,
    identity: { kind: 'user', subject: '1002', source: 'users' },
    upstream: 'orders',
    reason: 'the caller has the role ADMIN',
  };
}

await measure(10, { access: false, metrics: false });
await measure(10, { access: false, metrics: true });
await measure(10, { access: true, metrics: true });
const observer = await measure(10_000, { access: true, metrics: true });

const configuration = { ok: true, generation: 1, failures: 0, restartNeeded: [] };
const times = [];
let text;
for (let round = 0; round < ROUNDS; round++) {
  const began = performance.now();
  text = await observer.scrape({ configuration, webSockets: 0, reachable: {} });
  times.push(performance.now() - began);
}
console.error(`a scrape: ${median(times).toFixed(0)} ms, ${(text.length / 1e6).toFixed(1)} MB`);
