import { z } from 'zod';
import type { CredentialPlace } from '../core/credential.js';
import type { Directory } from '../core/directory.js';
import { andThen, type MaybePromise } from '../core/maybe-promise.js';
import type { GatewayRequest } from '../core/request.js';
import { duration } from '../core/schema.js';
import { Identities } from '../directory/identities.js';
import { AccessTokens, type AccessGrant } from '../sessions/access-tokens.js';
import type { SigningKey } from '../sessions/signing-keys.js';
import { cacheSizeSchema, TokenCache } from '../tokens/cache.js';
import { sourcesSchema, TokenSources, type FoundToken } from '../tokens/sources.js';
import {
  ABSENT,
  BEARER_CHALLENGE,
  rejected,
  unrecognised,
  type Authentication,
  type Authenticator,
  type AuthenticatorContext,
} from './contract.js';

export const sessionSchema = z.strictObject({
  type: z.literal('session').describe('Tokens that the gateway issues at login.'),
  accessTtl: duration.prefault('15m').describe('How long an access token lives.'),
  from: sourcesSchema.default([{ bearer: true }, { cookie: 'sallyport_session' }]),
  cacheSize: cacheSizeSchema,
});

export type SessionSettings = z.output<typeof sessionSchema>;

interface Context extends AuthenticatorContext {
  readonly directory: Directory;
  readonly key: SigningKey;
}

export class SessionAuthenticator implements Authenticator {
  readonly challenge = BEARER_CHALLENGE;
  readonly reads: readonly CredentialPlace[];
  readonly tokens: AccessTokens;
  readonly settings: SessionSettings;
  readonly #context: Context;
  readonly #sources: TokenSources;
  readonly #cache: TokenCache<AccessGrant>;
  readonly #identities: Identities;

  constructor(settings: SessionSettings, context: Context) {
    this.settings = settings;
    this.#context = context;
    this.#sources = new TokenSources(settings.from);
    this.#cache = new TokenCache(settings.cacheSize);
    this.#identities = new Identities(context.name);
    this.tokens = new AccessTokens(context.name, context.key);
    this.reads = this.#sources.places;
  }

  authenticate(request: GatewayRequest): MaybePromise<Authentication> {
    const found = this.#sources.find(request);
    if (found === undefined) return ABSENT;
    const known = this.#cache.get(found.token);
    if (known !== undefined) return this.#admit(known, found);

    const jwt = this.tokens.recognise(found.token);
    if (jwt === undefined) return unrecognised(found.place, 'not a session token');
    return this.tokens.verify(jwt).then((grant) => {
      if (grant === undefined) return rejected('token_invalid', 'the signature does not verify');
      this.#cache.set(found.token, grant);
      return this.#admit(grant, found);
    });
  }

  #admit(grant: AccessGrant, { consumed }: FoundToken): MaybePromise<Authentication> {
    if (grant.expiresAt <= this.#context.clock())
      return rejected('token_expired', 'exp has passed');
    return andThen(this.#context.directory.user('id', grant.userId), (user): Authentication => {
      if (user === undefined) return rejected('session_revoked', 'the user no longer exists');
      const identity = this.#identities.ofUser(user);
      return { outcome: 'authenticated', identity, consumed, lease: grant };
    });
  }
}
