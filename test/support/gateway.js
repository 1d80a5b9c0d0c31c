import { join } from 'node:path';
import { createGateway } from '#dist/index.js';
import { scratchFolder, writeFiles } from './files.js';
import { send } from './http.js';

/** A busy machine must not make a gateway shed the requests of a test. */
export const NO_SHEDDING = { maxDelay: '1h' };

/** The files of a gateway on free ports. `gateway` and `policy` need no `version`. */
export function gatewayFiles({ gateway = {}, policy = {}, files = {} }) {
  const free = { listen: { port: 0 }, admin: { port: 0 }, watch: false, shutdown: { delay: '0s' } };
  const limits = { ...NO_SHEDDING, ...gateway.limits };
  return {
    'gateway.yaml': { version: 1, ...free, policies: 'policies', ...gateway, limits },
    'policies/policy.yaml': { version: 1, ...policy },
    ...files,
  };
}

/**
 * Runs a real gateway in this process until the test ends. `advance` moves its clock forward, and
 * `logs` holds what it has logged. Pass the `folder` of an earlier one to start it again. With
 * `isClockStopped`, only `advance` moves the clock, so no short window closes by itself.
 */
export async function startGateway(t, options = {}) {
  const { env = {}, folder = scratchFolder(t), isClockStopped, ...config } = options;
  writeFiles(folder, gatewayFiles(config));
  const logs = [];
  let offset = 0;
  const startedAt = Date.now();
  const now = () => (isClockStopped ? startedAt : Date.now()) + offset;
  const gateway = await createGateway({
    config: join(folder, 'gateway.yaml'),
    env,
    clock: now,
    logTo: { write: (line) => logs.push(JSON.parse(line)) },
  });
  const urls = await gateway.listen();
  t.teardown(() => gateway.close());
  return {
    ...urls,
    folder,
    logs,
    now,
    advance: (milliseconds) => (offset += milliseconds),
    send: (path, options) => send(urls.url, path, options),
    reload: (files) => (writeFiles(folder, files), gateway.reload()),
    close: () => gateway.close(),
  };
}
