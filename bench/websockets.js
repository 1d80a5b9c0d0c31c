// Holds idle WebSockets through one gateway: node bench/websockets.js [COUNT]
// The gateway and this script each need two open files for every socket.
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { WebSocket, WebSocketServer } from 'ws';
import { PROVIDERS, tokensOf } from './load/contenders.js';
import { figure, printMachine, printTable } from './load/report.js';
import { sallyport } from './load/sallyport.js';

const IDLE_SECONDS = 20;
const count = Number(process.argv[2] ?? 10_000);

printMachine();
const echo = new WebSocketServer({ host: '127.0.0.1', port: 0 });
echo.on('connection', (socket) => socket.on('message', (data) => socket.send(data)));
await once(echo, 'listening');
const gateway = await sallyport(
  new URL(`http://127.0.0.1:${echo.address().port}`),
  PROVIDERS.ES256.settings,
);
const tokens = await tokensOf('ES256');

const before = gateway.megabytes();
const sockets = [];
while (sockets.length < count) {
  const batch = Array.from({ length: Math.min(100, count - sockets.length) }, (_, i) => {
    const headers = { authorization: `Bearer ${tokens[(sockets.length + i) % tokens.length]}` };
    return new WebSocket(`${gateway.url.replace('http', 'ws')}/service-0/live`, { headers });
  });
  await Promise.all(batch.map((socket) => once(socket, 'open')));
  sockets.push(...batch);
}
await setTimeout(IDLE_SECONDS * 1000);
const cpu = gateway.cpuSeconds();
await setTimeout(IDLE_SECONDS * 1000);
const idle = ((gateway.cpuSeconds() - cpu) / IDLE_SECONDS) * 100;
const after = gateway.megabytes();
await Promise.all(sockets.map((socket) => (socket.send('still here'), once(socket, 'message'))));
printTable(
  ['Idle WebSockets', 'Memory before, MB', 'With them, MB', 'KB for each', 'CPU'],
  [
    [
      figure(count),
      figure(before),
      figure(after),
      figure(((after - before) * 1000) / count),
      `${figure(idle, 1)}%`,
    ],
  ],
);
process.exit(0);
