import http from 'node:http';
import { startGateway } from './gateway.js';
import { listen } from './http.js';

/**
 * A gateway with one public chain in front of `upstream`: its settings, or a request handler.
 * `chain` and `gateway` add to the chain and to gateway.yaml.
 */
export async function startProxy(t, upstream, { chain, gateway, files } = {}) {
  const app = typeof upstream === 'function' ? { url: await serve(t, upstream) } : upstream;
  const all = { name: 'all', match: { paths: ['/**'] }, authenticate: 'public', upstream: 'app' };
  const { url } = await startGateway(t, {
    gateway: { ...gateway, upstreams: { app, ...gateway?.upstreams } },
    policy: { chains: [{ ...all, ...chain }] },
    files,
  });
  return url;
}

export function serve(t, handler) {
  return listen(t, http.createServer(handler));
}
