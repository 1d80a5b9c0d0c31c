import type { AuditEvent } from '../../core/audit.js';
import type { ErrorCode } from '../../core/errors.js';
import type { Exchange } from '../../core/exchange.js';
import type { CacheCounts } from '../../core/status.js';
import { counter, samplesBy, type Family, type Sample } from './family.js';
import { Traffic } from './traffic.js';

type UpstreamErrors = Record<'unreachable' | 'timeout' | 'full' | 'broke', number>;

const UPSTREAM_ERRORS: Partial<Record<ErrorCode, keyof UpstreamErrors>> = {
  upstream_unreachable: 'unreachable',
  upstream_timeout: 'timeout',
  overloaded: 'full',
};

/** The names in the configuration in force. No other text becomes the value of a label. */
interface Names {
  readonly chains: readonly string[];
  readonly upstreams: readonly string[];
  readonly authenticators: readonly string[];
}

/** One gateway's counters, as plain numbers. Labels are made only for a scrape. */
export class Metrics {
  readonly #traffic = new Traffic();
  readonly #caches = new Map<string, CacheCounts>();
  readonly #logins = new Map<string, Record<'succeeded' | 'failed', number>>();
  #upstreams = new Map<string, UpstreamErrors>();
  #lockouts = 0;

  /** Forgets the series of whatever is no longer configured. The others count on. */
  retain({ chains, upstreams, authenticators }: Names): void {
    this.#traffic.retain(chains);
    // From zero, so that `rate` sees the first error.
    this.#upstreams = new Map(
      upstreams.map((name) => [
        name,
        this.#upstreams.get(name) ?? { unreachable: 0, timeout: 0, full: 0, broke: 0 },
      ]),
    );
    for (const name of this.#caches.keys()) {
      if (!authenticators.includes(name)) this.#caches.delete(name);
    }
  }

  cacheCounts(authenticator: string): CacheCounts {
    const counts = this.#caches.get(authenticator) ?? { hit: 0, miss: 0 };
    this.#caches.set(authenticator, counts);
    return counts;
  }

  countExchange(exchange: Exchange, milliseconds: number): void {
    this.#traffic.count(exchange, milliseconds);
    const { upstream, refusal, upstreamBroke } = exchange;
    const kind = upstreamBroke ? 'broke' : refusal && UPSTREAM_ERRORS[refusal.code];
    if (kind === undefined || upstream === undefined) return;
    const errors = this.#upstreams.get(upstream);
    if (errors !== undefined) errors[kind]++;
  }

  countAudit({ event, method = '' }: AuditEvent): void {
    if (event === 'login.locked_out') this.#lockouts++;
    if (event !== 'login.succeeded' && event !== 'login.failed') return;
    const counts = this.#logins.get(method) ?? { succeeded: 0, failed: 0 };
    counts[event === 'login.failed' ? 'failed' : 'succeeded']++;
    this.#logins.set(method, counts);
  }

  *families(): Generator<Family> {
    yield* this.#traffic.families();
    yield counter(
      'sallyport_upstream_errors_total',
      'Requests that an upstream did not answer in full.',
      table(this.#upstreams, 'upstream', 'kind'),
    );
    yield counter(
      'sallyport_token_cache_lookups_total',
      'Tokens that were known already (hit) or had to be checked (miss).',
      table(this.#caches, 'authenticator', 'result'),
    );
    yield counter('sallyport_logins_total', 'Logins.', table(this.#logins, 'method', 'result'));
    yield counter(
      'sallyport_lockouts_total',
      'Accounts and addresses that used their last login attempt.',
      this.#lockouts,
    );
  }
}

function table(rows: ReadonlyMap<string, object>, row: string, column: string): Sample[] {
  return [...rows].flatMap(([name, counts]) => samplesBy(column, counts, { [row]: name }));
}
