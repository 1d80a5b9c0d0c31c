import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import { folderWith, LOAD_CORE, pinned } from './rig.js';

const SCRIPT = join(import.meta.dirname, 'turns.lua');
/** For every wrk to read its requests and connect. */
const LEAD_TIME = 1500;

function onTheWire({ path, headers }) {
  const lines = Object.entries({ Host: 'gateway.test', ...headers }).map((pair) => pair.join(': '));
  return `GET ${path} HTTP/1.1\r\n${lines.join('\r\n')}\r\n\r\n`;
}

/**
 * Loads each entrant's `server` with its `requests` over 64 connections, which stay open while the
 * entrants take `turns`: `length` milliseconds of load, then `rest` for the last answers to come.
 * Short turns spread a drift in the machine's speed evenly, and leave no server time to go cold.
 */
export async function measure(entrants, { turns, length, rest }) {
  const folders = entrants.map(({ requests }) =>
    folderWith({ requests: requests.map(onTheWire).join('') }),
  );
  const slot = length + rest;
  const period = slot * entrants.length;
  const start = Date.now() + LEAD_TIME;
  const duration = `-d${Math.ceil((LEAD_TIME + period * turns) / 1000)}s`;
  const outputs = entrants.map(({ server }, i) => {
    const schedule = [start + i * slot, length, period, turns];
    const options = ['-t1', '-c64', duration, '--timeout', '10s', '-s', SCRIPT];
    const args = [...options, server.url, '--', 'requests', ...schedule];
    return text(pinned(LOAD_CORE, 'wrk', args, { cwd: folders[i] }).stdout);
  });

  const cpu = entrants.map(() => 0);
  for (let n = 0; n < turns * entrants.length; n++) {
    const i = n % entrants.length;
    // A little early, so that the turn's first requests count.
    if (n === 0) await setTimeout(start - 2 - Date.now());
    cpu[i] -= entrants[i].server.cpuSeconds();
    await setTimeout(Math.max(0, start + (n + 1) * slot - 2 - Date.now()));
    cpu[i] += entrants[i].server.cpuSeconds();
  }

  return (await Promise.all(outputs)).map((output, i) => {
    const { count, bytes, failed, p99, seconds } = JSON.parse(
      output.slice(output.lastIndexOf('{')),
    );
    if (failed > 0 || count === 0) throw new Error(`${failed} of ${count} requests failed`);
    return {
      count,
      bytes,
      microseconds: (cpu[i] / count) * 1e6,
      perSecond: count / seconds,
      p99,
      megabytes: entrants[i].server.megabytes(),
    };
  });
}
