import type { MaybePromise } from '../core/maybe-promise.js';

const INTERVAL = 1000;

/**
 * A `Lease.watch` for a credential whose issuer sends no news. It asks `holds` every second, and
 * goes on after its authenticator is closed, since a WebSocket outlives a reload.
 */
export function pollingWatch(
  holds: () => MaybePromise<boolean>,
): (onEnd: () => void) => () => void {
  return (onEnd) => {
    let isWatching = true;
    const conclude = (isGood: boolean): void => {
      if (!isWatching) return;
      if (isGood) timer.refresh();
      else onEnd();
    };
    const timer = setTimeout(() => {
      Promise.resolve()
        .then(holds)
        .then(conclude, () => conclude(false));
    }, INTERVAL).unref();
    return () => {
      isWatching = false;
      clearTimeout(timer);
    };
  };
}
