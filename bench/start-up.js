// Times `sallyport serve` until it takes connections, on one core, by the number of chains.
import { PROVIDERS } from './load/contenders.js';
import { figure, printMachine, printTable } from './load/report.js';
import { sallyport } from './load/sallyport.js';

printMachine();
const rows = [];
for (const chains of [10, 1000, 2500, 5000, 10_000]) {
  const server = await sallyport(new URL('http://127.0.0.1:1'), PROVIDERS.ES256.settings, {
    chains,
  });
  rows.push([figure(chains), figure(server.startSeconds, 1)]);
  await server.stop();
}
printTable(['Chains', 'Seconds'], rows);
process.exit(0);
