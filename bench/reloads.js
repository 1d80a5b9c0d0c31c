// Reloads a gateway under load, and prints what its heap and sockets do.
// Run with: node --expose-gc bench/reloads.js
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import http from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { createGateway } from '#dist/index.js';
import { writeFiles } from '../test/support/files.js';
import { gatewayFiles } from '../test/support/gateway.js';
import { send } from '../test/support/http.js';
import { bearer, chain, PASSWORD, shopConfig } from '../test/support/shop.js';

const upstream = http.createServer((_request, response) => response.end('ok'));
await once(upstream.listen(0, '127.0.0.1'), 'listening');
const folder = mkdtempSync(join(tmpdir(), 'sallyport-bench-'));
const chains = Array.from({ length: 100 }, (_, i) => chain(`service-${i}`, 'users'));
const target = { url: `http://127.0.0.1:${upstream.address().port}` };
writeFiles(
  folder,
  gatewayFiles(
    shopConfig(target, {
      chains,
      gateway: { log: { level: 'error' }, limits: { maxDelay: '1s' } },
    }),
  ),
);

const gateway = await createGateway({ config: join(folder, 'gateway.yaml') });
const { url } = await gateway.listen();
const login = await send(url, '/auth/login/password', {
  json: { username: 'ada', password: PASSWORD },
});
const headers = bearer(login.json.access_token);

const rows = [];
for (let round = 1; round <= 5; round++) {
  const counts = { requests: 0, failed: 0 };
  let isReloading = true;
  const clients = Array.from({ length: 16 }, async () => {
    while (isReloading) {
      const answer = await send(url, '/orders/1', { headers }).catch(() => ({}));
      counts.requests += 1;
      if (answer.status !== 200) counts.failed += 1;
    }
  });
  for (let i = 0; i < 50; i++) await gateway.reload();
  isReloading = false;
  await Promise.all(clients);
  await gateway.reload();
  await setTimeout(500);
  globalThis.gc();
  const sockets = process
    .getActiveResourcesInfo()
    .filter((kind) => kind === 'TCPSocketWrap').length;
  rows.push({
    reloads: round * 51,
    ...counts,
    sockets,
    heapMB: +(process.memoryUsage().heapUsed / 1e6).toFixed(1),
  });
}
console.table(rows);
await gateway.close();
upstream.close();
rmSync(folder, { recursive: true });
