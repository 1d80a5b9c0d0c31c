import type { CredentialPlace } from '../../core/credential.js';
import type { Trace } from '../../core/exchange.js';
import {
  canonicalHeaderName,
  HOP_BY_HOP,
  isNeverFromAClient,
  namedBy,
} from '../../core/headers.js';
import { headerOf } from '../../core/request.js';
import type { Forward } from '../../pipeline/verdict.js';
import type { InboundRequest } from '../inbound.js';

/** Written afresh for the upstream's connection. */
const OF_THE_CONNECTION = new Set([...HOP_BY_HOP, 'content-length', 'expect', 'host']);

/** The headers for the upstream as names and values in turn, less Host and the body's framing. */
export function upstreamHeaders(
  request: InboundRequest,
  { withheld, identityHeaders }: Forward,
  identityHeaderNames: ReadonlySet<string>,
  trace: Trace | undefined,
): string[] {
  const { rawHeaders } = request;
  const hopByHop = namedBy(headerOf(request, 'connection'));
  const headers: string[] = [];
  for (let i = 0; i < rawHeaders.length; i += 2) {
    const name = rawHeaders[i] ?? '';
    const value = rawHeaders[i + 1] ?? '';
    const canonical = canonicalHeaderName(name);
    if (
      OF_THE_CONNECTION.has(canonical) ||
      isNeverFromAClient(canonical) ||
      identityHeaderNames.has(canonical) ||
      hopByHop?.has(name.toLowerCase()) ||
      isWithheld(canonical, withheld) ||
      (trace !== undefined && isSuperseded(canonical, trace))
    ) {
      continue;
    }
    const kept = canonical === 'cookie' ? withoutCookies(value, withheld) : value;
    if (kept !== undefined) headers.push(name, kept);
  }
  for (const item of identityHeaders) headers.push(item);
  headers.push('X-Request-Id', request.id);
  headers.push('X-Forwarded-For', request.forwardedFor);
  headers.push('X-Forwarded-Proto', request.scheme);
  if (request.authority !== '') headers.push('X-Forwarded-Host', request.authority);
  if (trace !== undefined) headers.push('traceparent', trace.traceparent);
  return headers;
}

/** W3C Trace Context: `tracestate` means nothing without the `traceparent` that it came with. */
function isSuperseded(canonical: string, { isContinued }: Trace): boolean {
  return canonical === 'traceparent' || (canonical === 'tracestate' && !isContinued);
}

function isWithheld(canonical: string, withheld: readonly CredentialPlace[]): boolean {
  for (const { in: where, name } of withheld) {
    if (where !== 'header' || name.length !== canonical.length) continue;
    if (canonicalHeaderName(name) === canonical) return true;
  }
  return false;
}

/** The other cookies exactly as sent, or undefined if there are none. */
function withoutCookies(header: string, withheld: readonly CredentialPlace[]): string | undefined {
  let rest = header;
  for (const { in: where, name } of withheld) {
    if (where !== 'cookie' || !rest.includes(name)) continue;
    const others = rest.split(';').filter((pair) => pair.split('=', 1)[0]?.trim() !== name);
    rest = others.join(';').replace(/^[ \t]+/, '');
    if (rest === '') return undefined;
  }
  return rest;
}
