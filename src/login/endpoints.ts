import type { OperationName } from './operations.js';
import type { LoginSettings } from './schema.js';

/** One of the gateway's own endpoints, which come before every chain. */
export interface Endpoint {
  readonly method: 'GET' | 'POST';
  readonly path: string;
  readonly operation: OperationName;
}

export function endpointsOf({ prefix, password, register }: LoginSettings): Endpoint[] {
  const table: [Endpoint['method'], string, OperationName, unknown][] = [
    ['POST', '/login/password', 'passwordLogin', password],
    ['POST', '/password', 'changePassword', password],
    ['POST', '/register', 'register', register],
    ['POST', '/refresh', 'refresh', true],
    ['POST', '/logout', 'logout', true],
    ['GET', '/me', 'me', true],
    ['GET', '/menus', 'menus', true],
    ['GET', '/jwks.json', 'keys', true],
  ];
  return table
    .filter(([, , , isOn]) => isOn)
    .map(([method, path, operation]) => ({ method, path: prefix + path, operation }));
}
