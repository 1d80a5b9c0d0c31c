import type { Refusal } from '../core/errors.js';
import { headerOf, SAFE_METHODS, type GatewayRequest } from '../core/request.js';

/**
 * Refuses a request that another site may have made a browser send. Browsers attach cookies by
 * themselves, but they also say where a request comes from, in headers that no page can set.
 */
export function refuseForgery(
  request: GatewayRequest,
  isTrustedOrigin: (origin: string) => boolean,
): Refusal | undefined {
  if (SAFE_METHODS.has(request.method) && !request.isWebSocket) return undefined;
  return refuseOtherOrigin(request, isTrustedOrigin);
}

/** The same for a request that changes something, whatever its method. */
export function refuseOtherOrigin(
  request: GatewayRequest,
  isTrustedOrigin: (origin: string) => boolean,
): Refusal | undefined {
  const site = headerOf(request, 'sec-fetch-site');
  if (site === 'same-origin' || site === 'none') return undefined;

  const origin = headerOf(request, 'origin');
  if (origin !== undefined && isTrustedOrigin(origin)) return undefined;
  // Browsers leave out Sec-Fetch-Site on plain HTTP. With neither header, the caller is no browser.
  if (site === undefined && (origin === undefined || isOwnOrigin(origin, request)))
    return undefined;
  return {
    code: 'forbidden',
    detail: "The request comes from an origin that may not act in the user's name.",
    reason: `cross-origin request from ${origin ?? 'an unnamed origin'}`,
  };
}

function isOwnOrigin(origin: string, { scheme, authority }: GatewayRequest): boolean {
  // Behind a TLS terminator that is not trusted, an https page arrives as http; never the reverse.
  const own = authority.toLowerCase();
  return origin === `https://${own}` || origin === `${scheme}://${own}`;
}
