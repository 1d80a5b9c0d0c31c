import { STATUS_CODES } from 'node:http';
import type { ErrorCode } from '../../core/errors.js';
import type { Exchange } from '../../core/exchange.js';
import { counter, type Family, type Sample } from './family.js';

/** In seconds. */
const BUCKETS = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30];
const DURATION = 'sallyport_request_duration_seconds';
/** A histogram is 16 series, so the chains after these share one. */
const MAX_HISTOGRAMS = 500;
// No chain can have these names.
const NONE = '(none)';
const OTHER = '(other)';

class Histogram {
  readonly #counts = new Float64Array(BUCKETS.length + 1);
  #sum = 0;

  observe(seconds: number): void {
    let bucket = 0;
    while (bucket < BUCKETS.length && seconds > (BUCKETS[bucket] ?? 0)) bucket++;
    this.#counts[bucket] = (this.#counts[bucket] ?? 0) + 1;
    this.#sum += seconds;
  }

  samples(chain: string): Sample[] {
    let total = 0;
    const buckets = Array.from(this.#counts, (count, i) => ({
      metricName: `${DURATION}_bucket`,
      labels: { chain, le: BUCKETS[i] ?? '+Inf' },
      value: (total += count),
    }));
    return [
      ...buckets,
      { metricName: `${DURATION}_sum`, labels: { chain }, value: this.#sum },
      { metricName: `${DURATION}_count`, labels: { chain }, value: total },
    ];
  }
}

/** The requests of one chain that ended alike. */
interface Tally {
  readonly status: number;
  readonly outcome: Exchange['outcome'];
  readonly decision: ErrorCode | 'allowed' | 'answered' | undefined;
  count: number;
}

interface Series {
  /** So few that a scan is quicker than a key. */
  readonly tallies: Tally[];
  readonly histogram: Histogram;
}

/** Counts requests by chain. A chain has series from its first request until a reload removes it. */
export class Traffic {
  readonly #series = new Map<string, Series>();
  readonly #histograms = new Map<string, Histogram>();
  #chains: ReadonlySet<string> = new Set();

  retain(chains: readonly string[]): void {
    this.#chains = new Set([...chains, NONE, OTHER]);
    for (const name of this.#series.keys()) {
      if (this.#chains.has(name)) continue;
      this.#series.delete(name);
      this.#histograms.delete(name);
    }
  }

  count(exchange: Exchange, milliseconds: number): void {
    const { tallies, histogram } = this.#seriesOf(exchange.chain ?? NONE);
    const { outcome } = exchange;
    const status = registered(exchange.status);
    const decision = decisionOf(exchange);
    // How long a WebSocket lived is no latency.
    if (status !== 101) histogram.observe(milliseconds / 1000);
    for (const tally of tallies) {
      if (tally.status !== status || tally.outcome !== outcome || tally.decision !== decision)
        continue;
      tally.count++;
      return;
    }
    tallies.push({ status, outcome, decision, count: 1 });
  }

  *families(): Generator<Family> {
    yield counter(
      'sallyport_requests_total',
      'Requests whose answers have ended.',
      this.#sumBy(({ status, outcome }) => ({ status, outcome })),
    );
    yield counter(
      'sallyport_decisions_total',
      'Requests by their error code, or allowed, or answered by the gateway.',
      this.#sumBy(({ decision }) => decision && { reason: decision }),
    );
    yield {
      name: DURATION,
      type: 'histogram',
      help: 'The time from the arrival of a request to the end of its answer.',
      values: [...this.#histograms].flatMap(([chain, histogram]) => histogram.samples(chain)),
    };
  }

  #sumBy(labelsOf: (tally: Tally) => Sample['labels'] | undefined): Sample[] {
    return [...this.#series].flatMap(([chain, { tallies }]) => {
      const sums = new Map<string, Sample>();
      for (const tally of tallies) {
        const labels = labelsOf(tally);
        if (labels === undefined) continue;
        const key = Object.values(labels).join();
        const value = tally.count + (sums.get(key)?.value ?? 0);
        sums.set(key, { labels: { chain, ...labels }, value });
      }
      return [...sums.values()];
    });
  }

  #seriesOf(chain: string): Series {
    const known = this.#series.get(chain);
    if (known !== undefined) return known;
    // A request can outlive its chain.
    if (!this.#chains.has(chain)) return this.#seriesOf(OTHER);
    const owner = this.#histograms.size < MAX_HISTOGRAMS || chain === NONE ? chain : OTHER;
    const histogram = this.#histograms.get(owner) ?? new Histogram();
    const series = { tallies: [], histogram };
    this.#histograms.set(owner, histogram);
    this.#series.set(chain, series);
    return series;
  }
}

/** RFC 9110, section 15: an unknown status is treated as the first of its class. */
function registered(status: number): number {
  return status === 499 || status in STATUS_CODES ? status : status - (status % 100);
}

/** A client that left before the verdict has none. */
function decisionOf({ refusal, upstream, outcome }: Exchange): Tally['decision'] {
  if (refusal !== undefined) return refusal.code;
  if (upstream !== undefined || outcome === 'allowed') return 'allowed';
  return outcome === 'answered' ? outcome : undefined;
}
