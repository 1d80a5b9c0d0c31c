import type { Clock } from '../core/clock.js';
import type { Directory, User } from '../core/directory.js';
import type { Refusal } from '../core/errors.js';
import type { Log } from '../core/log.js';
import { andThen, type MaybePromise } from '../core/maybe-promise.js';
import { RecordCache } from '../core/record-cache.js';
import type { Session, SessionStore } from '../core/session.js';
import { accountRefusal } from '../directory/account-state.js';
import { Prolongations } from './prolongations.js';

/** A session that may be used, with its user as the directory has them now. */
export interface Standing {
  readonly session: Session;
  readonly user: User;
}

interface Context {
  readonly store: SessionStore;
  readonly directory: Directory;
  readonly clock: Clock;
  readonly log: Log;
}

const CACHED_SESSIONS = 50_000;
const MAX_TOUCH_INTERVAL = 60_000;

/** Tells whether a session stands, without a round trip for one that is known. It outlives a reload. */
export class Ledger {
  readonly store: SessionStore;
  readonly #context: Context;
  readonly #cache: RecordCache<Session>;
  readonly #prolongations: Prolongations;

  constructor(context: Context) {
    const { store } = context;
    this.store = store;
    this.#context = context;
    this.#cache = new RecordCache((id) => store.get(id), CACHED_SESSIONS, store);
    this.#prolongations = new Prolongations(context);
  }

  standing(id: string): MaybePromise<Standing | Refusal> {
    const known = this.#cache.get(id);
    if (!(known instanceof Promise) && known && known.endsAt <= this.#context.clock()) {
      // Use through another process prolongs a session without news of it.
      this.#cache.forget(id);
      return this.standing(id);
    }
    return andThen(known, (session) => this.judge(session));
  }

  judge(session: Session | undefined): MaybePromise<Standing | Refusal> {
    if (session === undefined) return revoked('there is no such session');
    if (session.ended === 'replaced') {
      return { code: 'session_replaced', reason: 'a newer login ended the session' };
    }
    return andThen(this.#context.directory.user('id', session.userId), (user) => {
      const now = this.#context.clock();
      // The same id in another source is another person.
      if (user?.origin !== session.userOrigin) return revoked('the user no longer exists');
      const refusal = accountRefusal(user, now);
      if (refusal) return refusal;
      if (session.ended) return revoked('the session was revoked');
      if (session.passwordVersion < user.passwordVersion) return revoked('the password changed');
      if (session.endsAt <= now)
        return { code: 'token_expired', reason: 'the session has expired' };
      return { session, user };
    });
  }

  /** Notes a use. It is written at most once a minute, or ten times in `idleTtl`, and never awaited. */
  prolong(session: Session, idleTtl: number): void {
    const wanted = this.#context.clock() + idleTtl;
    if (wanted - session.endsAt < Math.min(idleTtl / 10, MAX_TOUCH_INTERVAL)) return;
    const endsAt = Math.min(wanted, session.absoluteEndsAt);
    if (endsAt > session.endsAt) this.#prolongations.add(session, endsAt);
  }

  /** Stores the uses that are still waiting. */
  flush(): Promise<void> {
    return this.#prolongations.flush();
  }
}

function revoked(reason: string): Refusal {
  return { code: 'session_revoked', reason };
}
