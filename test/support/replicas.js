import { scratchFolder } from './files.js';
import { gatewayFiles } from './gateway.js';
import { echoUpstream, send } from './http.js';
import { startServe } from './process.js';
import { bearer, outcome, PASSWORD, SECRET, shopConfig } from './shop.js';
import { openWebSocket, webSocketUpstream } from './websocket.js';
import { signRequest } from '#dist/index.js';

/** The headers of a request to `/partner/1`, signed now. */
export const signed = (more) =>
  signRequest({ appId: 'acme', secret: SECRET, method: 'GET', url: '/partner/1', ...more });

/** Two processes of the shop, each in a folder of its own, that share nothing but `redis`. */
export async function startReplicas(t, redis, options = {}) {
  const upstream = await webSocketUpstream(t);
  const echo = await echoUpstream(t);
  const chains = [
    { name: 'live', match: { paths: '/live' }, authenticate: 'users', upstream: 'live' },
    ...(options.chains ?? []),
  ];
  const gateway = {
    state: { redis },
    upstreams: { shop: { url: echo.url, ...options.upstream }, live: { url: upstream.url } },
    ...options.gateway,
  };
  const files = gatewayFiles(shopConfig(echo, { ...options, gateway, chains }));
  return Promise.all([startReplica(t, files), startReplica(t, files)]);
}

async function startReplica(t, files) {
  const folder = scratchFolder(t, files);
  const running = await startServe(t, folder);
  const ask = (path, options) => send(running.url, path, options);
  const login = (username, password = PASSWORD) =>
    ask('/auth/login/password', { json: { username, password } });
  return {
    ...running,
    folder,
    send: ask,
    login,
    tokenOf: async (username) => (await login(username)).json.access_token,
    logout: (token) => ask('/auth/logout', { method: 'POST', headers: bearer(token) }),
    use: async (token) => outcome(await ask('/orders/1', { headers: bearer(token) })),
    partner: async (headers) => outcome(await ask('/partner/1', { headers })),
    socket: (token) => openWebSocket(t, `${running.url}/live`, { headers: bearer(token) }),
  };
}

/** How many times each value occurs. */
export const tally = (values) =>
  values.reduce((counts, value) => ({ ...counts, [value]: (counts[value] ?? 0) + 1 }), {});
