import { LRUCache } from 'lru-cache';
import type { Clock } from '../../core/clock.js';
import type { TicketStore } from '../../core/state.js';

const MAX_BYTES = 16 * 2 ** 20;
const OVERHEAD = 128;

type Tickets = LRUCache<string, { value: string; expiresAt: number }>;

/** Tickets for this process. When full, it drops the oldest, whose login then has to start again. */
export class MemoryTickets implements TicketStore {
  /** By the first word of their keys, so that a flood of one kind cannot push another out. */
  readonly #kinds = new Map<string, Tickets>();
  readonly #clock: Clock;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  put(key: string, value: string, ttl: number): void {
    this.#of(key).set(key, { value, expiresAt: this.#clock() + ttl });
  }

  get(key: string): string | undefined {
    const ticket = this.#of(key).peek(key);
    return ticket && this.#clock() < ticket.expiresAt ? ticket.value : undefined;
  }

  spend(key: string, value: string): boolean {
    return this.get(key) === value && this.#of(key).delete(key);
  }

  #of(key: string): Tickets {
    const [kind = ''] = key.split(' ', 1);
    const tickets: Tickets =
      this.#kinds.get(kind) ??
      new LRUCache({
        maxSize: MAX_BYTES,
        sizeCalculation: ({ value }, { length }) => OVERHEAD + 2 * (length + value.length),
      });
    this.#kinds.set(kind, tickets);
    return tickets;
  }
}
