import { messageOf } from '../core/errors.js';
import type { Log } from '../core/log.js';
import type { Session, SessionStore } from '../core/session.js';

/** Beyond this a use goes unnoted, and the session's next use asks again. */
const MAX_WAITING = 50_000;
const MAX_PER_WRITE = 500;

interface Wish {
  readonly session: Session;
  readonly endsAt: number;
}

/** Stores sessions' later ends in the background. Those that come during a write share the next. */
export class Prolongations {
  readonly #store: Pick<SessionStore, 'touch'>;
  readonly #log: Log;
  /** By session id, until its write has ended. */
  readonly #waiting = new Map<string, Wish>();

  constructor(store: Pick<SessionStore, 'touch'>, log: Log) {
    this.#store = store;
    this.#log = log;
  }

  add(session: Session, endsAt: number): void {
    if (this.#waiting.has(session.id) || this.#waiting.size >= MAX_WAITING) return;
    this.#waiting.set(session.id, { session, endsAt });
    if (this.#waiting.size === 1) void this.#writeAll();
  }

  async #writeAll(): Promise<void> {
    while (this.#waiting.size > 0) {
      const batch: Wish[] = [];
      for (const wish of this.#waiting.values()) if (batch.push(wish) === MAX_PER_WRITE) break;
      await this.#write(batch);
      for (const { session } of batch) this.#waiting.delete(session.id);
    }
  }

  async #write(batch: readonly Wish[]): Promise<void> {
    try {
      const stored = await this.#store.touch(new Map(batch.map((w) => [w.session.id, w.endsAt])));
      // The cached copy takes only what the store confirms. A session that lived on in a cache
      // alone could not be revoked.
      for (const { session } of batch)
        Object.assign(session, { endsAt: stored.get(session.id) ?? 0 });
    } catch (error) {
      const details = { sessions: batch.length, reason: messageOf(error) };
      this.#log.warn(details, 'sessions were not prolonged');
    }
  }
}
