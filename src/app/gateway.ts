import { loadConfig } from '../config/load.js';
import type { Clock } from '../core/clock.js';
import { createAdminServer } from '../http/admin.js';
import { listenOn } from '../http/listen.js';
import { registerLogin } from '../http/login/routes.js';
import { registerProxy } from '../http/proxy/plugin.js';
import { publicKeysPath, registerPublicKeys } from '../http/public-keys.js';
import { createLimiter } from '../http/rate-limit.js';
import { createServer } from '../http/server.js';
import type { Surface } from '../http/surface.js';
import { logExchange } from '../observability/access-log.js';
import { createLogs, type LogDestination } from '../observability/log.js';
import { ConfigurationError } from './configuration-error.js';
import { openServices } from './services.js';
import { createSnapshot } from './snapshot.js';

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
  const { config, findings } = await loadConfig(file, { env });
  if (config === undefined) throw new ConfigurationError(findings);
  const { settings } = config;
  const { log, audit } = createLogs(settings.log, options.logTo);
  const services = await openServices(config, { clock, log, audit });
  const { stores } = services;

  const surface: Surface = {
    log,
    decide: (request) => snapshot.decide(request),
    report: (exchange) => logExchange(log, settings.log.access, exchange),
  };
  const app = createServer({ ...settings, surface });
  const limiter = await createLimiter(app, stores.rateLimits);
  const snapshot = await createSnapshot(config, services, limiter).catch(async (error: unknown) => {
    await stores.close();
    throw error;
  });
  const { login } = snapshot;
  if (login) await registerLogin(app, () => login);
  if (snapshot.keys) registerPublicKeys(app, publicKeysPath(settings.login), () => snapshot.keys);
  registerProxy(app, {
    surface,
    upstreams: () => snapshot.upstreams,
    envelope: (dialect) => snapshot.envelopes.get(dialect),
  });

  let isReady = false;
  const admin = createAdminServer({ isReady: () => isReady });

  async function close(): Promise<void> {
    isReady = false;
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
      log.info({ url, adminUrl, chains: config?.policy.chains.length }, 'listening');
      return { url, adminUrl };
    } catch (error) {
      await close();
      throw error;
    }
  }

  return { listen, close };
}
