import type { Clock } from '../core/clock.js';
import { messageOf } from '../core/errors.js';
import type { Log } from '../core/log.js';
import type { Session, SessionStore } from '../core/session.js';

/** Beyond this a use goes unnoted, and the session's next use asks again. */
const MAX_WAITING = 50_000;
const MAX_PER_WRITE = 500;
/** The usual time from one write to the next, in milliseconds. */
const PAUSE = 1000;
/** A session that ends within this time does not wait for the pause. */
const NEAR_ITS_END = 10_000;

interface Context {
  readonly store: Pick<SessionStore, 'touch'>;
  readonly clock: Clock;
  readonly log: Log;
}

interface Wish {
  readonly session: Session;
  readonly endsAt: number;
}

/** Stores sessions' later ends in the background, many to a write. */
export class Prolongations {
  readonly #context: Context;
  /** By session id, until its write has ended. */
  readonly #waiting = new Map<string, Wish>();
  #pausedUntil = 0;
  #timer: NodeJS.Timeout | undefined;
  #isDue = false;
  #writing: Promise<void> | undefined;

  constructor(context: Context) {
    this.#context = context;
  }

  add(session: Session, endsAt: number): void {
    if (this.#waiting.has(session.id) || this.#waiting.size >= MAX_WAITING) return;
    this.#waiting.set(session.id, { session, endsAt });
    const now = this.#context.clock();
    if (now >= this.#pausedUntil || session.endsAt - now < NEAR_ITS_END) void this.flush();
    else this.#timer ??= setTimeout(() => void this.flush(), PAUSE).unref();
  }

  /** Writes all that waits. It never rejects. */
  async flush(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (this.#waiting.size === 0) return;
    this.#pausedUntil = this.#context.clock() + PAUSE;
    this.#isDue = true;
    await (this.#writing ??= this.#writeWhileDue());
  }

  async #writeWhileDue(): Promise<void> {
    while (this.#isDue) {
      this.#isDue = false;
      await this.#write([...this.#waiting.values()]);
    }
    this.#writing = undefined;
  }

  async #write(wishes: readonly Wish[]): Promise<void> {
    const { store, log } = this.#context;
    try {
      for (let from = 0; from < wishes.length; from += MAX_PER_WRITE) {
        const batch = wishes.slice(from, from + MAX_PER_WRITE);
        const stored = await store.touch(new Map(batch.map((w) => [w.session.id, w.endsAt])));
        // The cached copy takes only what the store confirms. A session that lived on in a cache
        // alone could not be revoked.
        for (const { session } of batch)
          Object.assign(session, { endsAt: stored.get(session.id) ?? 0 });
      }
    } catch (error) {
      log.warn({ reason: messageOf(error) }, 'sessions were not prolonged');
    }
    for (const { session } of wishes) this.#waiting.delete(session.id);
  }
}
