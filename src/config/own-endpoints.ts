import { ownRoutes } from '../http/login/table.js';
import { publicKeysPath } from '../http/public-keys.js';
import type { Settings } from './schema.js';

type Relevant = Pick<Settings, 'login' | 'upstreams'>;

/** Whether the gateway signs anything that others verify. */
export function publishesKeys({ login, upstreams }: Relevant): boolean {
  return login !== undefined || Object.values(upstreams).some(({ assertion }) => assertion);
}

/** What the gateway answers itself, on every host, before any chain. */
export function ownEndpoints(settings: Relevant): { method: string; path: string }[] {
  const { login } = settings;
  return [
    ...(login ? ownRoutes(login).map(({ method, path }) => ({ method, path })) : []),
    ...(publishesKeys(settings) ? [{ method: 'GET', path: publicKeysPath(login) }] : []),
  ];
}
