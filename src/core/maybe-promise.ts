/** A value that is ready on a cache hit and promised otherwise, so that a hit costs no microtask. */
export type MaybePromise<T> = T | Promise<T>;

/** Continues at once with a ready value, and later with a promised one. */
export function andThen<T, U>(
  value: MaybePromise<T>,
  next: (value: T) => MaybePromise<U>,
): MaybePromise<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}
