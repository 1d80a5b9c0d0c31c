import { LRUCache } from 'lru-cache';
import type { Clock } from '../../core/clock.js';
import type { TicketStore } from '../../core/state.js';

const MAX_BYTES = 32 * 2 ** 20;
const OVERHEAD = 128;

/** Tickets for this process. When full, it drops the oldest, whose login then has to start again. */
export class MemoryTickets implements TicketStore {
  readonly #tickets = new LRUCache<string, { value: string; expiresAt: number }>({
    maxSize: MAX_BYTES,
    sizeCalculation: ({ value }, key) => OVERHEAD + 2 * (key.length + value.length),
  });
  readonly #clock: Clock;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  put(key: string, value: string, ttl: number): void {
    this.#tickets.set(key, { value, expiresAt: this.#clock() + ttl });
  }

  get(key: string): string | undefined {
    const ticket = this.#tickets.peek(key);
    return ticket && this.#clock() < ticket.expiresAt ? ticket.value : undefined;
  }

  spend(key: string, value: string): boolean {
    return this.get(key) === value && this.#tickets.delete(key);
  }
}
