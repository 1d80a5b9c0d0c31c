import { createHash } from 'node:crypto';
import type { Clock } from '../../core/clock.js';
import type { NonceStore } from '../../core/state.js';

/** Spent nonces, held as digests so that each takes the same room. */
export class MemoryNonces implements NonceStore {
  readonly #live = new Set<string>();
  /** The digests that expire in each second, so that forgetting never scans the live ones. */
  readonly #bySecond = new Map<number, string[]>();
  readonly #capacity: number;
  readonly #clock: Clock;
  #sweptAt = 0;

  constructor(capacity: number, clock: Clock) {
    this.#capacity = capacity;
    this.#clock = clock;
  }

  spend(app: string, nonce: string, expiresAt: number): 'spent' | 'replayed' | 'full' {
    this.#forgetExpired();
    const digest = createHash('sha256')
      .update(`${app}\n${nonce}`)
      .digest()
      .toString('latin1', 0, 16);
    if (this.#live.has(digest)) return 'replayed';
    if (this.#live.size >= this.#capacity) return 'full';

    this.#live.add(digest);
    const second = Math.floor(expiresAt / 1000);
    const expiring = this.#bySecond.get(second);
    if (expiring) expiring.push(digest);
    else this.#bySecond.set(second, [digest]);
    return 'spent';
  }

  #forgetExpired(): void {
    const now = Math.floor(this.#clock() / 1000);
    if (now === this.#sweptAt) return;
    this.#sweptAt = now;
    for (const [second, digests] of this.#bySecond) {
      if (second >= now) continue;
      for (const digest of digests) this.#live.delete(digest);
      this.#bySecond.delete(second);
    }
  }
}
