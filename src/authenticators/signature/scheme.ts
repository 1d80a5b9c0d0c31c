import type { CredentialPlace } from '../../core/credential.js';
import type { AppCredential } from '../../core/directory.js';
import { RefusalError } from '../../core/errors.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import type { GatewayRequest } from '../../core/request.js';

/** One way of signing. It knows nothing of clocks, apps or spent nonces. */
export interface Scheme {
  /** What is removed before the request is forwarded. */
  readonly reads: readonly CredentialPlace[];
  /** Gives `undefined` for a request that is not signed this way. Throws `malformed`. */
  claimOf(request: GatewayRequest): MaybePromise<Claim | undefined>;
}

/** What a request says of itself. Times are milliseconds since the epoch. */
export interface Claim {
  readonly appId: string;
  /** This and the nonce are left out only where the operator allows replay. */
  readonly signedAt?: number;
  readonly nonce?: string;
  readonly expiresAt?: number;
  /** Called only for a claim within the window, because it may read the body. */
  signature(): MaybePromise<Signature>;
}

export interface Signature {
  isBySecret(secret: string): boolean;
  isByPublicKey?(key: AppCredential): boolean;
  /** The string that should have been signed, with whatever looks secret masked. */
  show(): string;
}

/** A fault that the caller is told of. `detail` never repeats a value from the request. */
export function malformed(detail: string): RefusalError {
  return new RefusalError('signature_invalid', { detail, reason: detail });
}

export const TIMESTAMP = /^\d{1,15}$/;

/** Reads Unix seconds or milliseconds. */
export function timeOf(timestamp: string): number {
  return Number(timestamp) * (timestamp.length > 11 ? 1 : 1000);
}
