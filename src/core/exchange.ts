import type { Refusal } from './errors.js';
import type { Place } from './finding.js';
import type { Identity } from './identity.js';
import type { GatewayRequest } from './request.js';

/** One request and what became of it, as logs and metrics see it. It is reported exactly once. */
export interface Exchange {
  readonly request: Pick<GatewayRequest, 'id' | 'method' | 'target' | 'host' | 'ip'>;
  /** `performance.now()` when the request arrived. */
  readonly startedAt: number;
  /** The status that was sent; 499 if the client left before one was. */
  status: number;
  /** `aborted`: one side went away before the answer was complete. */
  outcome: 'forwarded' | 'answered' | 'refused' | 'aborted';
  chain: string | undefined;
  rule: { readonly path: string; readonly place: Place } | undefined;
  identity: Identity | undefined;
  upstream: string | undefined;
  refusal: Refusal | undefined;
  /** Why it was allowed, or aborted. */
  reason: string | undefined;
}
