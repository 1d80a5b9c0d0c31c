import Fastify, { type FastifyInstance } from 'fastify';
import type { ConfigurationStatus, ShadowCounts } from '../core/status.js';

export interface Health {
  /** Whether the gateway should be sent traffic. */
  isReady(): boolean;
  configuration(): ConfigurationStatus;
  shadow(): ShadowCounts | undefined;
}

/** The listener for probes. It is never reachable through the public port. */
export function createAdminServer(health: Health): FastifyInstance {
  const app = Fastify({ forceCloseConnections: true, requestTimeout: 10_000 });
  app.get('/healthz', () => ({ status: 'ok' }));
  // A failed reload does not fail readiness: every replica would drop out at once.
  app.get('/readyz', (_request, reply) =>
    reply.code(health.isReady() ? 200 : 503).send({
      status: health.isReady() ? 'ready' : 'not ready',
      configuration: health.configuration().ok ? 'current' : 'stale',
    }),
  );
  app.get('/status', () => ({ configuration: health.configuration(), shadow: health.shadow() }));
  return app;
}
