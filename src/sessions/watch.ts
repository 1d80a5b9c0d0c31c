import type { Changes } from '../core/changes.js';
import type { MaybePromise } from '../core/maybe-promise.js';

/** Changes to users and keys, and a silent loss of the store, are noticed within this. */
const CHECK_INTERVAL = 500;

interface Watcher {
  readonly holds: () => MaybePromise<boolean>;
  readonly onEnd: () => void;
  isChecking: boolean;
}

/** Ends what outlives its request, such as a WebSocket, when its session no longer allows it. */
export class SessionWatch {
  /** No more than there are open WebSockets. */
  readonly #bySession = new Map<string, Set<Watcher>>();
  readonly #changes: Changes;
  #stop: (() => void) | undefined;

  constructor(changes: Changes) {
    this.#changes = changes;
  }

  /** Calls `onEnd` when `holds` gives false or fails. Returns a function that stops watching. */
  add(sessionId: string, holds: Watcher['holds'], onEnd: () => void): () => void {
    const watcher = { holds, onEnd, isChecking: false };
    const watchers = this.#bySession.get(sessionId) ?? new Set();
    this.#bySession.set(sessionId, watchers.add(watcher));
    this.#stop ??= this.#start();
    return () => {
      if (watchers.delete(watcher) && watchers.size === 0) this.#bySession.delete(sessionId);
      if (this.#bySession.size > 0) return;
      this.#stop?.();
      this.#stop = undefined;
    };
  }

  #start(): () => void {
    const checkAll = (): void => {
      for (const watchers of this.#bySession.values()) {
        for (const watcher of watchers) if (!watcher.isChecking) check(watcher);
      }
    };
    const timer = setInterval(checkAll, CHECK_INTERVAL).unref();
    const unsubscribe = this.#changes.subscribe((id) => {
      // After every cache has heard of the change.
      queueMicrotask(() =>
        id === undefined ? checkAll() : this.#bySession.get(id)?.forEach(check),
      );
    });
    return () => {
      clearInterval(timer);
      unsubscribe();
    };
  }
}

function check(watcher: Watcher): void {
  const conclude = (holds: boolean): void => {
    watcher.isChecking = false;
    if (!holds) watcher.onEnd();
  };
  watcher.isChecking = true;
  const holds = watcher.holds();
  if (holds instanceof Promise) holds.then(conclude, () => conclude(false));
  else conclude(holds);
}
