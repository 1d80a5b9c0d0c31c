// Measures every contender in one run: npm run bench -- [--only jwt,bare] [--rounds 7] [--seconds 1]
import { parseArgs } from 'node:util';
import { send } from '../test/support/http.js';
import { CONTENDERS } from './load/contenders.js';
import * as peers from './load/peers.js';
import { figure, median, printMachine, printTable } from './load/report.js';
import { measure } from './load/wrk.js';

const WARM_UP_SECONDS = 3;
/** While it waits its turn, V8 shrinks its heap and drops compiled code. */
const WARM_AGAIN_SECONDS = 2;

/** The case, what is compared with what, and the most that the ratio may be. */
const TARGETS = [
  ['`jwt` against stock', 'jwt', 'stock', 1 / 1.8],
  ['`jwt` against bare', 'jwt', 'bare', 1],
  ['ES256 against HAProxy', 'jwt-es', 'haproxy-es', 1],
  ['RS256 against HAProxy', 'jwt', 'haproxy-rs'],
  ['Embedded session against `jwt`', 'session', 'jwt', 1.1],
  ['Redis session against `jwt`', 'session-redis', 'jwt', 1.1],
  ['Log and metrics on against off', 'observed', 'jwt', 1.15],
  ['10,000 chains against 10', 'chains', 'jwt', 1.1],
  ['Every token new against stock', 'new-tokens', 'stock', 1],
  ['Memory against bare', 'jwt', 'bare', 1.25, 'megabytes'],
];

const text = (fallback) => ({ type: 'string', default: fallback });
const { values } = parseArgs({
  options: { only: text(Object.keys(CONTENDERS).join()), rounds: text('7'), seconds: text('1') },
});

/** A fast wrong answer would be no result. */
async function verify(name, { server, next, checks, bytes = 1024 }) {
  const [{ path, headers }] = next(0, 0);
  const good = await send(server.url, path, { headers });
  if (good.status !== 200 || good.bytes.length !== bytes)
    throw new Error(`${name} answers ${good.status}: ${good.text}`);
  if (!checks) return;
  const credential = 'Authorization' in headers ? 'Authorization' : 'X-Signature';
  const value = headers[credential];
  const forged = `${value.slice(0, -8)}${value.at(-8) === 'a' ? 'b' : 'a'}${value.slice(-7)}`;
  const bad = await send(server.url, path, { headers: { ...headers, [credential]: forged } });
  if (bad.status !== 401) throw new Error(`${name} answers ${bad.status} to a forged credential`);
}

async function round(entrant, seconds) {
  const result = await measure(entrant.server, entrant.next(entrant.sent, seconds), seconds);
  // Up to 64 requests were under way at the end.
  entrant.sent += result.count + 64;
  await entrant.afterRound?.();
  return result;
}

printMachine();
const upstream = new URL((await peers.upstream()).url);
const entrants = new Map();
for (const name of values.only.split(',')) {
  if (!(name in CONTENDERS))
    throw new Error(`${name} is none of ${Object.keys(CONTENDERS).join(', ')}`);
  console.error(`Starting ${name}`);
  const [label, start] = CONTENDERS[name];
  const entrant = { ...(await start(upstream)), label, sent: 1, rounds: [] };
  await verify(name, entrant);
  await round(entrant, WARM_UP_SECONDS);
  entrants.set(name, entrant);
}
for (let i = 1; i <= Number(values.rounds); i++) {
  console.error(`Round ${i} of ${values.rounds}`);
  for (const entrant of entrants.values()) {
    await round(entrant, WARM_AGAIN_SECONDS);
    entrant.rounds.push(await round(entrant, Number(values.seconds)));
  }
}

const all = ({ rounds }, key) => rounds.map((each) => each[key]);
printTable(
  ['Contender', 'CPU µs a request', 'Least to most', 'Requests a second', 'p99 ms', 'Memory MB'],
  [...entrants.values()].map((entrant) => {
    const cpu = all(entrant, 'microseconds');
    const middle = (key, digits) => figure(median(all(entrant, key)), digits);
    const range = `${figure(Math.min(...cpu))} to ${figure(Math.max(...cpu))}`;
    return [
      entrant.label,
      middle('microseconds'),
      range,
      middle('perSecond'),
      middle('p99', 1),
      middle('megabytes'),
    ];
  }),
);
printTable(
  ['Case', 'Ratio', 'Target', 'Met'],
  TARGETS.filter(([, a, b]) => entrants.has(a) && entrants.has(b)).map(
    ([label, a, b, most, key = 'microseconds']) => {
      // Round by round, since the machine's speed drifts.
      const others = all(entrants.get(b), key);
      const ratio = median(all(entrants.get(a), key).map((value, i) => value / others[i]));
      return [
        label,
        figure(ratio, 2),
        ...(most ? [`at most ${figure(most, 2)}`, ratio <= most ? 'yes' : '**no**'] : ['none', '']),
      ];
    },
  ),
);
process.exit(0);
