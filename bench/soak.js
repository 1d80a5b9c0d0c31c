// Loads contenders side by side, and prints their memory: node bench/soak.js [MINUTES] [CONTENDER...]
import { setTimeout } from 'node:timers/promises';
import { enter, round } from './load/entrants.js';
import { figure, printMachine, printTable } from './load/report.js';

const [minutes = '10', ...names] = process.argv.slice(2);
if (!/^[1-9]\d*$/.test(minutes)) throw new Error('MINUTES must be 1 or more');
if (names.includes('signature'))
  throw new Error('Requests are signed in advance, and would expire during a soak');

/** Memory rises and falls with each collection, so one reading would say little. */
async function rangesOf({ server }) {
  const ranges = [];
  while (ranges.length < Number(minutes)) {
    const readings = [];
    while (readings.length < 60) readings.push(await setTimeout(1000).then(server.megabytes));
    ranges.push(`${figure(Math.min(...readings))} to ${figure(Math.max(...readings))}`);
  }
  return ranges;
}

printMachine();
const entrants = await enter(names.length > 0 ? names : ['jwt', 'bare']);
const withoutPause = { turns: 1, length: minutes * 60_000, rest: 100 };
const [columns] = await Promise.all([
  Promise.all(entrants.map(rangesOf)),
  ...entrants.map((entrant) => round([entrant], withoutPause)),
]);
printTable(
  ['Minute', ...entrants.map(({ name, sent }) => `MB of ${name}, over ${figure(sent)} requests`)],
  columns[0].map((_, i) => [i + 1, ...columns.map((ranges) => ranges[i])]),
);
process.exit(0);
