// How long a logout on one replica takes to hold on another: from the sending of the logout, to the
// first refusal there and to the closing of the session's WebSocket. It needs redis-server.
//
//   npm run build && node bench/revocation.js [ROUNDS]
import { once } from 'node:events';
import { startRedis } from '../test/support/redis.js';
import { startReplicas } from '../test/support/replicas.js';

const rounds = Number(process.argv[2] ?? 200);
const cleanups = [];
const scope = { teardown: (cleanup) => cleanups.push(cleanup) };

async function measure(a, b) {
  const token = await a.tokenOf('ada');
  const socket = await b.socket(token);
  const start = performance.now();
  const elapsed = () => performance.now() - start;
  const refusal = async () => {
    let outcome;
    do outcome = await b.use(token);
    while (outcome === '200' && elapsed() < 5000);
    if (outcome !== '401 session_revoked') throw new Error(`the other replica gave ${outcome}`);
  };
  const [, refused, closed] = await Promise.all([
    a.logout(token),
    refusal().then(elapsed),
    once(socket, 'close', { signal: AbortSignal.timeout(5000) }).then(elapsed),
  ]);
  return { refused, closed };
}

function summary(times) {
  const sorted = times.toSorted((x, y) => x - y);
  const at = (share) => Number(sorted[Math.ceil(share * sorted.length) - 1].toFixed(1));
  return { 'median ms': at(0.5), 'p99 ms': at(0.99), 'max ms': at(1) };
}

try {
  const redis = await startRedis(scope);
  const [a, b] = await startReplicas(scope, redis.url);
  const results = [];
  while (results.length < rounds) results.push(await measure(a, b));
  console.table({
    'request refused': summary(results.map(({ refused }) => refused)),
    'WebSocket closed': summary(results.map(({ closed }) => closed)),
  });
} finally {
  for (const cleanup of cleanups.reverse()) await cleanup();
}
