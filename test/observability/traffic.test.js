import t from 'tap';
import { Traffic } from '#dist/observability/metrics/traffic.js';

const exchange = (chain, status = 200) => ({ chain, status, outcome: 'forwarded', upstream: 'a' });

function trafficOf(chains) {
  const traffic = new Traffic();
  traffic.retain(chains);
  return traffic;
}

t.test('buckets add up, and include their upper bound', async (t) => {
  const traffic = trafficOf(['a']);
  for (const milliseconds of [1, 2, 60_000]) traffic.count(exchange('a'), milliseconds);
  traffic.count(exchange('a', 101), 5);
  const [, , { values }] = traffic.families();
  const upTo = Object.fromEntries(values.map(({ labels, value }) => [labels.le, value]));
  t.match(upTo, { 0.001: 1, 0.005: 2, 30: 2, '+Inf': 3 });
  t.match(values.slice(-2), [{ value: 60.003 }, { value: 3 }]);
});

t.test('10,000 chains each have counters, and the later ones share a histogram', async (t) => {
  const chains = Array.from({ length: 10_000 }, (_, i) => `c${i}`);
  const traffic = trafficOf(chains);
  for (const chain of chains) traffic.count(exchange(chain), 1);
  const [requests, , { values }] = traffic.families();
  t.equal(requests.values.length, 10_000);
  t.equal(values.length, 501 * 16);
  t.match(values.at(-1), { labels: { chain: '(other)' }, value: 9500 });
});

t.test('a removed chain and an unknown status make no series', async (t) => {
  const traffic = trafficOf([]);
  traffic.count(exchange('gone', 287), 1);
  const [{ values }] = traffic.families();
  t.strictSame(values, [
    { labels: { chain: '(other)', status: 200, outcome: 'forwarded' }, value: 1 },
  ]);
});
