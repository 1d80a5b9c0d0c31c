import { ERRORS } from '../core/errors.js';
import type { Exchange } from '../core/exchange.js';
import type { Log } from '../core/log.js';
import { pathOf } from '../core/request.js';

/** Writes one line for a request. A failure of the gateway's side is written even with `access` off. */
export function logExchange(
  log: Log,
  access: boolean,
  exchange: Exchange,
  milliseconds: number,
): void {
  const { request, status, identity, refusal } = exchange;
  // By the code, because a dialect may send any error with status 200.
  const isFailure = refusal !== undefined && ERRORS[refusal.code].status >= 500;
  if (!access && !isFailure) return;
  const line = {
    requestId: request.id,
    traceId: exchange.trace?.id,
    ip: request.ip,
    method: request.method,
    host: request.host,
    path: loggablePath(request.target),
    status,
    outcome: exchange.outcome,
    chain: exchange.chain,
    rule: exchange.rule?.path,
    subject: identity?.kind === 'anonymous' ? undefined : identity?.subject,
    source: identity?.kind === 'anonymous' ? undefined : identity?.source,
    upstream: exchange.upstream,
    code: refusal?.code,
    reason: refusal?.reason ?? exchange.reason ?? refusal?.detail,
    ms: Math.round(milliseconds * 10) / 10,
  };
  if (!isFailure) log.info(line, 'request');
  else if (refusal.code === 'internal_error') log.error(line, 'request');
  else log.warn(line, 'request');
}

/** Queries, fragments and path parameters such as `;jsessionid=` can all hold credentials. */
export function loggablePath(target: string): string {
  const path = pathOf(target);
  return /[;#%]/.test(path) ? path.replace(/([;#]|%3b|%3f|%23)[^/]*/gi, '$1') : path;
}
