import { LRUCache } from 'lru-cache';
import type { Changes } from './changes.js';
import type { Clock } from './clock.js';
import type { MaybePromise } from './maybe-promise.js';

/** What ends a cached record: news of a change, or its age in milliseconds. */
type Freshness = { readonly changes: Changes } | { readonly ttl: number; readonly clock: Clock };

interface Entry<T> {
  readonly record: T | undefined;
  readonly until: number;
}

/**
 * Remembers what a store gave for each key, so that a known record costs no round trip. Absence is
 * remembered apart, where made-up keys cannot push real records out. Failures are not remembered.
 */
export class RecordCache<T extends object> {
  readonly #present: LRUCache<string, Entry<T>>;
  readonly #absent: LRUCache<string, Entry<T>>;
  /** No larger than the number of requests in flight. */
  readonly #loading = new Map<string, Promise<T | undefined>>();
  readonly #load: (key: string) => Promise<T | undefined>;
  readonly #freshness: Freshness;

  constructor(load: (key: string) => Promise<T | undefined>, size: number, freshness: Freshness) {
    this.#present = new LRUCache({ maxSize: size, sizeCalculation: () => 1 });
    this.#absent = new LRUCache({ maxSize: size, sizeCalculation: () => 1 });
    this.#load = load;
    this.#freshness = freshness;
    if ('changes' in freshness) freshness.changes.subscribe((key) => this.forget(key));
  }

  get(key: string): MaybePromise<T | undefined> {
    const freshness = this.#freshness;
    if ('changes' in freshness && !freshness.changes.isLive()) return this.#load(key);
    const entry = this.#present.get(key) ?? this.#absent.get(key);
    if (entry && ('changes' in freshness || freshness.clock() < entry.until)) return entry.record;
    return this.#loading.get(key) ?? this.#fetch(key);
  }

  /** Drops one key, or all. A load that is under way may have read the old record, so it goes too. */
  forget(key?: string): void {
    for (const map of [this.#present, this.#absent, this.#loading]) {
      if (key === undefined) map.clear();
      else map.delete(key);
    }
  }

  #fetch(key: string): Promise<T | undefined> {
    const until =
      'ttl' in this.#freshness ? this.#freshness.clock() + this.#freshness.ttl : Infinity;
    const loading = this.#load(key);
    this.#loading.set(key, loading);
    const settle = (entry?: Entry<T>): void => {
      if (this.#loading.get(key) !== loading) return;
      this.forget(key);
      if (entry) (entry.record ? this.#present : this.#absent).set(key, entry);
    };
    loading.then(
      (record) => settle({ record, until }),
      () => settle(),
    );
    return loading;
  }
}
