import type { FastifyInstance } from 'fastify';
import { publicKeySet, type SigningKeys } from '../sessions/keys/key.js';

export function publicKeysPath(login: { readonly prefix: string } | undefined): string {
  return `${login?.prefix ?? '/auth'}/jwks.json`;
}

/** Serves the keys by which access tokens and assertions are verified. */
export function registerPublicKeys(
  app: FastifyInstance,
  path: string,
  keys: () => SigningKeys | undefined,
): void {
  app.get(path, (_request, reply) => {
    const current = keys();
    return reply
      .header('cache-control', 'no-cache')
      .send(current ? publicKeySet(current) : { keys: [] });
  });
}
