// Loads contenders side by side, and prints their memory: node bench/soak.js [MINUTES] [CONTENDER...]
import { setInterval } from 'node:timers/promises';
import { enter, round } from './load/entrants.js';
import { figure, printMachine, printTable } from './load/report.js';

const [minutes = '10', ...names] = process.argv.slice(2);
const A_MINUTE = { turns: 1, length: 60_000, rest: 100 };

/** Memory rises and falls with each collection, so one reading says little. */
async function peakOver(server, seconds) {
  const readings = [];
  for await (const read of setInterval(1000, server.megabytes)) {
    if (readings.push(read()) === seconds) return Math.max(...readings);
  }
}

async function minuteOf(entrant) {
  const [peak] = await Promise.all([peakOver(entrant.server, 60), round([entrant], A_MINUTE)]);
  return [figure(entrant.sent), figure(peak)];
}

printMachine();
const entrants = await enter(names.length > 0 ? names : ['jwt', 'bare']);
const rows = [];
for (let minute = 1; minute <= Number(minutes); minute++) {
  rows.push([minute, ...(await Promise.all(entrants.map(minuteOf))).flat()]);
}
printTable(['Minute', ...entrants.flatMap(({ name }) => [`${name}: requests`, 'Peak MB'])], rows);
process.exit(0);
