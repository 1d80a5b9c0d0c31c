import { pathOf } from '../core/request.js';

/** A method and a whole path that the gateway answers itself, on every host, before any chain. */
export interface OwnEndpoint {
  readonly method: string;
  readonly path: string;
}

/** Finds the endpoint that a request is for. A GET endpoint also takes HEAD. */
export function endpointFinder<T extends OwnEndpoint>(
  endpoints: readonly T[],
): (method: string, target: string) => T | undefined {
  if (endpoints.length === 0) return () => undefined;
  const byPath = new Map<string, T[]>();
  for (const each of endpoints) byPath.set(each.path, [...(byPath.get(each.path) ?? []), each]);
  return (method, target) =>
    byPath
      .get(decoded(pathOf(target)))
      ?.find((each) => each.method === method || (each.method === 'GET' && method === 'HEAD'));
}

/** `decodeURI` leaves an encoded slash alone, and that and bad escapes are for the screen to judge. */
function decoded(path: string): string {
  try {
    return path.includes('%') ? decodeURI(path) : path;
  } catch {
    return path;
  }
}
