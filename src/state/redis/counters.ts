import type { Count, CounterStore } from '../../core/state.js';
import type { Link } from './link.js';
import { escaped, script } from './script.js';

const INCREMENT = script(`
local key = prefix .. args[1]
local count = redis.call('INCR', key)
if redis.call('PTTL', key) < 0 then redis.call('PEXPIRE', key, args[2]) end
return { count, redis.call('PTTL', key) }`);

const PEEK = script(`
local key = prefix .. args[1]
return { tonumber(redis.call('GET', key) or 0), math.max(0, redis.call('PTTL', key)) }`);

const REFUND = script(`
local key = prefix .. args[1]
if tonumber(redis.call('GET', key) or 0) > 0 then redis.call('DECR', key) end`);

const CLEAR = script(`redis.call('DEL', prefix .. args[1])`);

/** A key for each counter. Windows end by Redis's clock, and so at once for every replica. */
export class RedisCounters implements CounterStore {
  readonly #link: Link;
  readonly #kind: string;

  constructor(link: Link, kind: string) {
    this.#link = link;
    this.#kind = kind;
  }

  increment(key: string, window: number): Promise<Count> {
    return this.#link.run<[number, number]>(INCREMENT, this.#keyOf(key), window).then(countOf);
  }

  peek(key: string): Promise<Count> {
    return this.#link.run<[number, number]>(PEEK, this.#keyOf(key)).then(countOf);
  }

  async refund(key: string): Promise<void> {
    await this.#link.run(REFUND, this.#keyOf(key));
  }

  async clear(key: string): Promise<void> {
    await this.#link.run(CLEAR, this.#keyOf(key));
  }

  #keyOf(key: string): string {
    return `${this.#kind}:${escaped(key)}`;
  }
}

const countOf = ([count, remaining]: [number, number]): Count => ({ count, remaining });
