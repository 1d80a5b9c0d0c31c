// Loads one gateway for ten minutes, and prints its memory: node bench/soak.js [MINUTES] [CONTENDER]
import { CONTENDERS } from './load/contenders.js';
import * as peers from './load/peers.js';
import { figure, printMachine, printTable } from './load/report.js';
import { measure } from './load/wrk.js';

const [minutes = '10', name = 'jwt'] = process.argv.slice(2);
printMachine();
const { server, next } = await CONTENDERS[name][1](new URL((await peers.upstream()).url));
const rows = [];
let sent = 0;
for (let minute = 1; minute <= Number(minutes); minute++) {
  const { count, megabytes } = await measure(server, next(sent, 60), 60);
  sent += count + 64;
  rows.push([minute, figure(sent), figure(megabytes)]);
}
printTable(['Minute', 'Requests so far', 'Memory MB'], rows);
process.exit(0);
