import { randomUUID } from 'node:crypto';
import { hmacSha256, stringToSign } from './hmac-sha256.js';

export interface RequestToSign {
  readonly appId: string;
  readonly secret: string;
  readonly method: string;
  /** A whole URL, signed as `fetch` sends it; or a path and query, signed exactly as given. */
  readonly url: string | URL;
  /** The exact bytes that will be sent. Text is taken as UTF-8. */
  readonly body?: Uint8Array | string;
  /** Unix seconds. The default is now. */
  readonly timestamp?: number;
  /** 8 to 128 characters, never used twice. The default is random. */
  readonly nonce?: string;
}

/**
 * Gives the headers that sign one request for an `hmac-sha256` signature chain.
 *
 * @example
 * const body = JSON.stringify({ sku: 'A-1' });
 * const headers = signRequest({ appId: 'acme', secret, method: 'POST', url, body });
 * await fetch(url, { method: 'POST', headers, body });
 */
export function signRequest(request: RequestToSign): Record<string, string> {
  const { appId, secret, url, body = '', nonce = randomUUID() } = request;
  const timestamp = String(request.timestamp ?? Math.floor(Date.now() / 1000));
  const method = request.method.toUpperCase();
  const signed = stringToSign({ appId, timestamp, nonce, method, target: targetOf(url), body });
  return {
    'X-App-Id': appId,
    'X-Timestamp': timestamp,
    'X-Nonce': nonce,
    'X-Signature': hmacSha256(secret, signed).toString('hex'),
  };
}

function targetOf(url: string | URL): string {
  if (typeof url === 'string' && url.startsWith('/')) return url;
  const { pathname, search } = new URL(url);
  return pathname + search;
}
