import { timingSafeEqual } from 'node:crypto';
import type { CredentialPlace } from '../../core/credential.js';
import type { Directory } from '../../core/directory.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import { headerOf, type GatewayRequest } from '../../core/request.js';
import type { NonceStore } from '../../core/state.js';
import { accountRefusal } from '../../directory/account-state.js';
import { Identities } from '../../directory/identities.js';
import {
  ABSENT,
  rejected,
  type Authentication,
  type Authenticator,
  type AuthenticatorContext,
  type Rejected,
} from '../contract.js';
import { hmacSha256, stringToSign } from './hmac-sha256.js';
import type { SignatureSettings } from './schema.js';

const FORMS = [
  ['X-App-Id', /^.{1,256}$/s, 'the id of the app'],
  ['X-Timestamp', /^\d{1,15}$/, 'Unix seconds or milliseconds'],
  ['X-Nonce', /^.{8,128}$/s, '8 to 128 characters'],
  ['X-Signature', /^[0-9a-f]{64}$/i, '64 hexadecimal digits'],
] as const;

const PLACES: readonly CredentialPlace[] = FORMS.map(([name]) => ({
  in: 'header',
  name: name.toLowerCase(),
}));

interface Context extends AuthenticatorContext {
  readonly directory: Directory;
  readonly nonces: NonceStore;
}

export class SignatureAuthenticator implements Authenticator {
  readonly challenge = 'Signature realm="sallyport"';
  readonly reads = PLACES;
  readonly #settings: SignatureSettings;
  readonly #context: Context;
  readonly #identities: Identities;

  constructor(settings: SignatureSettings, context: Context) {
    this.#settings = settings;
    this.#context = context;
    this.#identities = new Identities(context.name);
  }

  authenticate(request: GatewayRequest): MaybePromise<Authentication> {
    // A timestamp or a nonce alone is no claim to be anyone; other clients send those too.
    if (!('x-app-id' in request.headers || 'x-signature' in request.headers)) return ABSENT;
    const values = PLACES.map(({ name }) => headerOf(request, name) ?? '');
    const malformed = FORMS.find(([, form], index) => !form.test(values[index] ?? ''));
    if (malformed === undefined) return this.#verify(request, values);
    const message = `${malformed[0]} must be ${malformed[2]}.`;
    return rejected('signature_invalid', message, message);
  }

  async #verify(request: GatewayRequest, values: readonly string[]): Promise<Authentication> {
    const [appId = '', timestamp = '', nonce = '', signature = ''] = values;
    const { directory, nonces, clock } = this.#context;
    const { window, maxBody } = this.#settings;
    const signedAt = Number(timestamp) * (timestamp.length > 11 ? 1 : 1000);
    const stale = this.#staleness(signedAt);
    if (stale) return stale;

    const body = request.hasBody ? await request.readBody(maxBody) : '';
    const app = await directory.app(appId);
    const { method, target } = request;
    const signed = stringToSign({ appId, timestamp, nonce, method, target, body });
    const given = Buffer.from(signature, 'hex');
    if (app === undefined) return rejected('signature_invalid', 'no such app');
    const secrets = app.secrets.filter(({ expiresAt = Infinity }) => clock() < expiresAt);
    if (!secrets.some(({ value }) => timingSafeEqual(hmacSha256(value, signed), given))) {
      return rejected('signature_invalid', `no secret of app ${app.id} gives this signature`);
    }

    const unusable = accountRefusal(app, clock());
    if (unusable) return rejected(unusable.code, unusable.reason);

    const spent = await nonces.spend(app.id, nonce, signedAt + window, signedAt);
    if (spent === 'replayed') return rejected('signature_replayed', `app ${app.id} reused a nonce`);
    if (spent === 'full') return { outcome: 'unavailable', reason: 'the nonce store is full' };
    // A replay with a slow body could otherwise outwait the record of its nonce.
    return (
      this.#staleness(signedAt) ?? {
        outcome: 'authenticated',
        identity: this.#identities.ofApp(app),
        consumed: PLACES,
      }
    );
  }

  #staleness(signedAt: number): Rejected | undefined {
    const offset = signedAt - this.#context.clock();
    if (Math.abs(offset) <= this.#settings.window) return undefined;
    const distance = `${Math.round(Math.abs(offset) / 1000)} s ${offset < 0 ? 'behind' : 'ahead of'}`;
    const message = `The timestamp is ${distance} the gateway's clock.`;
    return rejected('signature_expired', message, message);
  }
}
