import type { Authenticator } from '../authenticators/contract.js';
import { createAuthenticator } from '../authenticators/registry.js';
import { SessionAuthenticator } from '../authenticators/session.js';
import type { Config } from '../config/load.js';
import { loginPageOf } from '../config/login-page.js';
import { publishesKeys } from '../config/own-endpoints.js';
import { USUAL_BCRYPT } from '../directory/passwords/bcrypt.js';
import { chainEnvelopes } from '../http/login/dialects.js';
import type { Envelope } from '../http/problem.js';
import { Upstreams } from '../http/proxy/upstreams.js';
import type { Login } from '../login/context.js';
import { withDialectPlaces } from '../login/dialects/dialect.js';
import { createProviders } from '../login/oauth/providers.js';
import type { Limiter } from '../pipeline/limit.js';
import { createPipeline, type Pipeline } from '../pipeline/pipeline.js';
import { suppliedKeys, type SigningKeys } from '../sessions/keys/key.js';
import { once } from './once.js';
import type { Services } from './services.js';

/** One configuration, compiled. Nothing in it changes. */
export interface Snapshot {
  readonly decide: Pipeline;
  readonly upstreams: Upstreams;
  /** By the name of their dialect. */
  readonly envelopes: ReadonlyMap<string, Envelope>;
  readonly login: Login | undefined;
  /** Present if the gateway publishes them. */
  readonly keys: SigningKeys | undefined;
  /** Resolves when its requests in flight have finished. */
  close(): Promise<void>;
}

export async function createSnapshot(
  config: Config,
  services: Services,
  limiter: Limiter,
): Promise<Snapshot> {
  const { settings, policy } = config;
  const { publicUrl } = settings;
  const { clock, log, audit, stores, passwords, ledger } = services;
  const directory = await stores.directory();
  const keys = once(async () => (await suppliedKeys(settings.signing)) ?? services.generatedKeys());

  const authenticators = new Map<string, Authenticator>();
  const resources = {
    clock,
    log,
    audit,
    publicUrl,
    directory,
    nonces: stores.nonces,
    longestWindow: Math.max(
      ...Object.values(settings.authenticators).map((each) =>
        each.type === 'signature' ? each.window : 0,
      ),
    ),
    keySets: services.keySets,
    ledger,
    keys,
  };
  const dialects = settings.login?.dialects ?? [];
  for (const [name, written] of Object.entries(settings.authenticators)) {
    const isForLogin =
      written.type === 'session' && name === (settings.login?.authenticator ?? name);
    const each = isForLogin ? withDialectPlaces(written, dialects) : written;
    authenticators.set(name, await createAuthenticator(each, { ...resources, name }));
  }
  const sessionTypes = [...authenticators.values()].filter(
    (a) => a instanceof SessionAuthenticator,
  );
  const named = authenticators.get(settings.login?.authenticator ?? '');
  const sessions = named instanceof SessionAuthenticator ? named : sessionTypes[0];
  if (settings.login?.password) {
    const declared = config.directory?.users.flatMap(({ password }) => password ?? []) ?? [];
    await passwords.learn(settings.directory?.sql ? [...declared, USUAL_BCRYPT] : declared);
  }

  const published = publishesKeys(settings) ? await keys() : undefined;
  const upstreams = new Upstreams(settings.upstreams, { clock, log });
  return {
    keys: published,
    async close() {
      await upstreams.close();
      for (const authenticator of authenticators.values()) await authenticator.close?.();
    },
    decide: createPipeline({
      policy,
      authenticators,
      limiter,
      upstreams: settings.upstreams,
      keys: published,
      clock,
      sessionCookies: sessionTypes.flatMap(({ reads }) => reads.filter((p) => p.in === 'cookie')),
      publicOrigin: publicUrl && new URL(publicUrl).origin,
      loginPage: loginPageOf(settings),
    }),
    upstreams,
    envelopes: chainEnvelopes(dialects, clock),
    login: settings.login &&
      sessions && {
        settings: settings.login,
        publicUrl,
        defaultCountry: settings.directory?.defaultCountry,
        policy,
        sessions,
        directory,
        passwords,
        providers: createProviders(settings.login.providers),
        attempts: stores.attempts,
        tickets: stores.tickets,
        clock,
        audit,
        log,
      },
  };
}
