import { Server as TlsServer } from 'node:tls';
import type { Config } from '../config/load.js';
import type { Clock } from '../core/clock.js';
import { messageOf } from '../core/errors.js';
import type { ConfigurationStatus } from '../core/status.js';
import { createAdminServer } from '../http/admin.js';
import { listenOn } from '../http/listen.js';
import { OWN_SCOPE, registerOwnEndpoints } from '../http/own-endpoints.js';
import { registerProxy } from '../http/proxy/plugin.js';
import { createLimiter } from '../http/rate-limit.js';
import { createServer } from '../http/server.js';
import type { Surface } from '../http/surface.js';
import { logExchange } from '../observability/access-log.js';
import { createLogs, type LogDestination } from '../observability/log.js';
import { Reloader } from './reloader.js';
import { openServices } from './services.js';
import { createSnapshot, type Snapshot } from './snapshot.js';

export interface GatewayOptions {
  /** The path of the configuration file. The default is `gateway.yaml`. */
  readonly config?: string;
  /** Where `${NAME}` is looked up. The default is `process.env`. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** Where log lines go. The default is standard output. */
  readonly logTo?: LogDestination;
  /** The time by which tokens, signatures and limits are judged. The default is `Date.now`. */
  readonly clock?: Clock;
}

export interface Gateway {
  /** Opens the public and admin ports. If that fails, the gateway is closed. */
  listen(): Promise<{ readonly url: string; readonly adminUrl: string }>;
  /** Reads the configuration again. If that fails, `ok` is false and the last good one stays. */
  reload(): Promise<ConfigurationStatus>;
  /** Stops taking requests, and lets those in flight finish for up to 10 seconds. */
  close(): Promise<void>;
}

const DRAIN_TIMEOUT = 10_000;

/**
 * Loads a configuration and prepares a gateway. Rejects with a `ConfigurationError` if it is invalid.
 *
 * @example
 * const gateway = await createGateway({ config: 'gateway.yaml' });
 * const { url } = await gateway.listen();
 */
export async function createGateway(options: GatewayOptions = {}): Promise<Gateway> {
  const { config: file = 'gateway.yaml', env = process.env, clock = Date.now } = options;
  const reloader = new Reloader(file, { env });
  const first = await reloader.first();
  const { settings } = first;
  const { log, audit, setLevel } = createLogs(settings.log, options.logTo);
  const services = await openServices(first, { clock, log, audit });
  const { stores, shadowLog } = services;

  let snapshot: Snapshot;
  const surface: Surface = {
    log,
    decide: (request) => snapshot.decide(request),
    report: (exchange) => logExchange(log, snapshot.settings.log.access, exchange),
  };
  const app = createServer({ ...settings, surface }, (request) =>
    snapshot.own(request) ? OWN_SCOPE : '/',
  );
  const limiter = await createLimiter(app, stores.rateLimits);
  try {
    snapshot = await createSnapshot(first, services, limiter);
  } catch (error) {
    await stores.close();
    throw error;
  }
  await registerOwnEndpoints(app, () => snapshot.own);
  registerProxy(app, {
    surface,
    upstreams: () => snapshot.upstreams,
    envelope: (dialect) => snapshot.envelopes.get(dialect),
  });

  async function apply(config: Config): Promise<void> {
    const [before, next] = [snapshot, await createSnapshot(config, services, limiter)];
    const { tls } = config.settings.listen;
    if (tls && app.server instanceof TlsServer) {
      app.server.setSecureContext({ cert: tls.cert.content, key: tls.key.content });
    }
    setLevel(config.settings.log.level);
    stores.declare(config);
    snapshot = next;
    // It lives on for as long as the requests that it admitted.
    before.close().catch((error: unknown) => {
      log.warn({ reason: messageOf(error) }, 'the configuration before did not close cleanly');
    });
  }

  let isReady = false;
  const admin = createAdminServer({
    isReady: () => isReady,
    configuration: () => reloader.status,
    shadow: () => snapshot.settings.shadow && shadowLog.counts,
  });

  async function close(): Promise<void> {
    isReady = false;
    await reloader.stop();
    const deadline = setTimeout(() => app.server.closeAllConnections(), DRAIN_TIMEOUT);
    await app.close();
    clearTimeout(deadline);
    await Promise.all([snapshot.close(), admin.close(), stores.close()]);
  }

  async function listen(): ReturnType<Gateway['listen']> {
    try {
      const url = await listenOn(app, settings.listen, 'listen');
      const adminUrl = await listenOn(admin, settings.admin, 'admin');
      isReady = true;
      log.info({ url, adminUrl, chains: first.policy.chains.length }, 'listening');
      reloader.start(first, { log, apply });
      return { url, adminUrl };
    } catch (error) {
      await close();
      throw error;
    }
  }

  return { listen, reload: () => reloader.reload(), close };
}
