/** Holds the place of a value that needs a variable or a file which is not there. */
export class Unresolved {
  /** `wanted` names what is missing, such as `${PORT}`. It holds no secret. */
  constructor(readonly wanted: string) {}
}

export function holdsUnresolved(value: unknown): boolean {
  if (value instanceof Unresolved) return true;
  return typeof value === 'object' && value !== null && Object.values(value).some(holdsUnresolved);
}
