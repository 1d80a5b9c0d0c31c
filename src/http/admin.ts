import Fastify, { type FastifyInstance } from 'fastify';

export interface Health {
  /** Whether the gateway should be sent traffic. */
  isReady(): boolean;
}

/** The listener for probes. It is never reachable through the public port. */
export function createAdminServer(health: Health): FastifyInstance {
  const app = Fastify({ forceCloseConnections: true, requestTimeout: 10_000 });
  app.get('/healthz', () => ({ status: 'ok' }));
  app.get('/readyz', (_request, reply) =>
    health.isReady() ? { status: 'ready' } : reply.code(503).send({ status: 'not ready' }),
  );
  return app;
}
