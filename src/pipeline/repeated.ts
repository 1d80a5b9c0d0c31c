import type { CredentialPlace } from '../core/credential.js';
import type { Refusal } from '../core/errors.js';
import type { GatewayRequest } from '../core/request.js';

/** Refuses a request that repeats a credential's header: two readers could each take another copy. */
export function refuseRepeated(
  request: GatewayRequest,
  places: readonly CredentialPlace[],
): Refusal | undefined {
  const repeated = places.find((place) => place.in === 'header' && isRepeated(request, place.name));
  return (
    repeated && {
      code: 'invalid_request',
      detail: `The ${repeated.name} header is given more than once.`,
    }
  );
}

export function isRepeated({ headers, rawHeaders }: GatewayRequest, name: string): boolean {
  if (headers[name] === undefined) return false;
  let count = 0;
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const sent = rawHeaders[index];
    if (sent?.length === name.length && sent.toLowerCase() === name) count += 1;
  }
  return count > 1;
}
