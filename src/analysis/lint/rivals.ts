import type { Finding, Place } from '../../core/finding.js';
import type { Chain, Policy, Rule } from '../../policy/model.js';
import type { OwnEndpoint } from '../../policy/own-endpoints.js';
import { parsePattern } from '../../policy/pattern/parse.js';
import type { Reading } from '../../policy/pattern/reading.js';
import type { Region } from '../regions/region.js';

export interface PlacedEndpoint extends OwnEndpoint {
  /** The setting that turns it on. */
  readonly place: Place;
}

/** Something that can take a request before a chain or a rule does. */
export interface Rival extends Region {
  readonly kind: 'endpoint' | 'chain' | 'rule';
  /** For a sentence, such as "the chain `orders`". */
  readonly label: string;
  readonly place: Place;
  /** Its position among its kind. */
  readonly rank: number;
}

const MAX_NAMED = 3;

/** Looks rivals up through the policy's own indexes. Each is one object, however often it is found. */
export class Rivals {
  readonly #policy: Policy;
  readonly #chains = new Map<Chain, Rival>();
  readonly #endpoints = new Map<string, Rival[]>();

  constructor(policy: Policy, endpoints: readonly PlacedEndpoint[]) {
    this.#policy = policy;
    for (const [rank, chain] of policy.chains.entries()) {
      const { patterns, hosts, methods, place } = chain;
      const label = `the chain \`${chain.name}\``;
      this.#chains.set(chain, { kind: 'chain', label, place, rank, patterns, hosts, methods });
    }
    for (const [rank, { method, path, place }] of endpoints.entries()) {
      const rival: Rival = {
        kind: 'endpoint',
        label: `the gateway's own ${method} ${path}`,
        place,
        rank,
        patterns: [parsePattern(path)],
        methods: method === 'GET' ? [method, 'HEAD'] : [method],
      };
      this.#endpoints.set(path, [...(this.#endpoints.get(path) ?? []), rival]);
    }
  }

  endpointsAt(path: string): Rival[] {
    return this.#endpoints.get(path) ?? [];
  }

  /** Chains come first, so that an endpoint is blamed only for what no chain takes. */
  before(rank: number, host: string, reading: Reading): Rival[] {
    const chains = this.#policy
      .chainsFor(host, reading)
      .flatMap(({ chain }) => this.#chains.get(chain) ?? [])
      .filter((chain) => chain.rank < rank);
    return [...chains, ...this.endpointsAt(`/${reading.segments.join('/')}`)];
  }
}

export function ruleAsRival({ path, pattern, methods, place }: Rule, rank: number): Rival {
  return { kind: 'rule', label: `the rule \`${path}\``, place, rank, patterns: [pattern], methods };
}

/** Who takes the requests, as the end of a sentence, and where each of them is. */
export function blame(cover: readonly Rival[]): { cause: string; related: Finding['related'] } {
  const sorted = cover.toSorted((a, b) => a.kind.localeCompare(b.kind) || a.rank - b.rank);
  const labels = sorted.slice(0, MAX_NAMED).map(({ label }) => label);
  if (sorted.length > MAX_NAMED) labels.push(`${sorted.length - MAX_NAMED} more`);
  const who = new Intl.ListFormat('en-GB').format(labels);
  return {
    cause: `${who} ${sorted.length === 1 ? 'takes' : 'together take'} all of its requests`,
    related: sorted.map(({ label, place }) => ({ place, message: `${label} comes first` })),
  };
}
