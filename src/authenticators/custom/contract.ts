import type { CredentialPlace } from '../../core/credential.js';
import type { ErrorCode } from '../../core/errors.js';
import type { GatewayRequest } from '../../core/request.js';
import type { AuthenticatorContext } from '../contract.js';

/** What a custom authenticator makes of a request. Only `absent` moves on to the chain's next one. */
export type CustomAuthentication =
  | { readonly outcome: 'absent' }
  | {
      readonly outcome: 'authenticated';
      readonly identity: {
        readonly kind: 'user' | 'app';
        readonly subject: string;
        readonly name?: string;
        readonly roles?: readonly string[];
        readonly permissions?: readonly string[];
        readonly claims?: Readonly<Record<string, unknown>>;
      };
      /** When the credential expires, in milliseconds since the epoch. A WebSocket closes then. */
      readonly expiresAt?: number;
    }
  | {
      readonly outcome: 'rejected';
      /** A 4xx code of the error catalogue, such as `token_invalid`. */
      readonly code: ErrorCode;
      /** Told to the log. */
      readonly reason: string;
      /** Told to the caller. */
      readonly detail?: string;
    }
  | { readonly outcome: 'unavailable'; readonly reason: string };

export interface CustomAuthenticator {
  /** Where its credential travels. These places may not be repeated, and are not forwarded. */
  readonly reads: readonly CredentialPlace[];
  /** The `WWW-Authenticate` challenge. */
  readonly challenge?: string;
  authenticate(request: GatewayRequest): CustomAuthentication | Promise<CustomAuthentication>;
  /** Called when the gateway stops, or a reload has replaced this authenticator. */
  close?(): void | Promise<void>;
}

/**
 * The default export of a module that `type: custom` names. It throws if its options are wrong.
 *
 * @example
 * export default (options) => ({
 *   reads: [{ in: 'header', name: 'x-badge' }],
 *   authenticate: ({ headers }) => (headers['x-badge'] ? check(headers['x-badge']) : { outcome: 'absent' }),
 * });
 */
export type AuthenticatorFactory = (
  options: Readonly<Record<string, unknown>>,
  context: AuthenticatorContext,
) => CustomAuthenticator | Promise<CustomAuthenticator>;
