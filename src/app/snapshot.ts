import type { Authenticator } from '../authenticators/contract.js';
import { createAuthenticator } from '../authenticators/registry.js';
import { SessionAuthenticator } from '../authenticators/session.js';
import type { Config } from '../config/load.js';
import type { Clock } from '../core/clock.js';
import type { Log } from '../core/log.js';
import type { NonceStore } from '../core/state.js';
import { CombinedDirectory } from '../directory/combined.js';
import { FileSource } from '../directory/file-source.js';
import type { PasswordChecker } from '../directory/passwords/checker.js';
import type { LoginParts } from '../http/login/routes.js';
import { Upstreams } from '../http/proxy/upstreams.js';
import type { Limiter } from '../pipeline/limit.js';
import { createPipeline, type Pipeline } from '../pipeline/pipeline.js';
import { openSigningKey } from '../sessions/signing-keys.js';

/** What lives as long as the process, whichever configuration is in force. */
export interface Services {
  readonly clock: Clock;
  readonly log: Log;
  readonly state: { readonly nonces: NonceStore };
  readonly limiter: Limiter;
  readonly passwords: PasswordChecker;
}

/** One configuration, compiled. Nothing in it changes. */
export interface Snapshot {
  readonly decide: Pipeline;
  readonly upstreams: Upstreams;
  readonly login: LoginParts | undefined;
}

export async function createSnapshot(config: Config, services: Services): Promise<Snapshot> {
  const { settings, policy } = config;
  const { clock, log, state, limiter, passwords } = services;
  const declared = config.directory ?? { users: [], apps: [] };
  const directory = new CombinedDirectory(
    [new FileSource(declared, settings.directory?.defaultCountry)],
    undefined,
    log,
  );

  const authenticators = new Map<string, Authenticator>();
  const signingKey = (): ReturnType<typeof openSigningKey> => openSigningKey(settings.dataDir);
  for (const [name, each] of Object.entries(settings.authenticators)) {
    const resources = { name, clock, log, directory, nonces: state.nonces, signingKey };
    authenticators.set(name, await createAuthenticator(each, resources));
  }
  const sessionTypes = [...authenticators.values()].filter(
    (a) => a instanceof SessionAuthenticator,
  );
  const named = authenticators.get(settings.login?.authenticator ?? '');
  const sessions = named instanceof SessionAuthenticator ? named : sessionTypes[0];
  if (settings.login?.password) {
    await passwords.learn(declared.users.flatMap(({ password }) => password ?? []));
  }

  return {
    decide: createPipeline({
      policy,
      authenticators,
      limiter,
      upstreams: settings.upstreams,
      sessionCookies: sessionTypes.flatMap(({ reads }) => reads.filter((p) => p.in === 'cookie')),
      publicOrigin: settings.publicUrl && new URL(settings.publicUrl).origin,
    }),
    upstreams: new Upstreams(settings.upstreams, { clock, log }),
    login: sessions && { directory, passwords, sessions, clock },
  };
}
