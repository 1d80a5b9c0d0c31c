/**
 * `{ ...base, ...more }`, for a record that requests read. On Node 20 a literal that starts with a
 * spread and then adds a key gets a hidden class all its own, which makes every read of it slow.
 */
export function extended<A extends object, const B extends object>(base: A, more: B): A & B {
  return Object.assign({}, base, more);
}
