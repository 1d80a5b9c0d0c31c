import type { FastifyInstance } from 'fastify';
import { addressMatcher, normaliseAddress } from '../../core/address.js';
import { refusalOf, RefusalError } from '../../core/errors.js';
import { isMethodOverride } from '../../core/headers.js';
import type { GatewayRequest } from '../../core/request.js';
import type { Verdict } from '../../pipeline/verdict.js';
import { ignoreBodies } from '../every-method.js';
import { inboundOf, isPastAnswering, type Inbound } from '../inbound.js';
import { closeIfUnread } from '../linger.js';
import { refuse, SERVED_METHODS } from '../problem.js';
import type { TrustedProxies } from '../schema.js';
import type { Surface } from '../surface.js';
import { originalOf } from './original.js';
import type { ForwardAuthSettings } from './schema.js';

interface ForwardAuthOptions {
  readonly settings: ForwardAuthSettings;
  readonly trustedProxies: TrustedProxies;
  readonly surface: Surface;
  /** Every identity header of the configuration that `surface` decides by at this moment. */
  readonly headerNames: () => readonly string[];
}

/** Stands for no value. Some proxies would otherwise pass on a placeholder, or the client's copy. */
const NONE = '-';

/** Answers a proxy's questions with the pipeline's verdicts. Only a 200 allows. */
export function registerForwardAuth(app: FastifyInstance, options: ForwardAuthOptions): void {
  const { settings, surface, headerNames } = options;
  const isTrusted = addressMatcher(options.trustedProxies);
  const isNginx = settings.convention.endsWith('nginx');

  function act(
    verdict: Verdict,
    request: GatewayRequest,
    inbound: Inbound,
    names: readonly string[],
  ): void {
    if (isPastAnswering(inbound)) return;
    const { exchange } = inbound;
    exchange.chain = verdict.chain?.name;
    inbound.answerHeaders = verdict.headers;
    if (verdict.action === 'answer') {
      const { location } = verdict.headers;
      // A granted preflight goes on to the upstream, since no proxy relays the answer to a yes.
      if (typeof location !== 'string')
        allow(inbound, verdict.reason, ['X-Identity-Kind', 'anonymous'], names);
      else
        redirect(
          inbound,
          verdict.reason,
          location.startsWith('/')
            ? `${request.scheme}://${request.authority}${location}`
            : location,
        );
      return;
    }
    exchange.rule = verdict.rule;
    exchange.identity = verdict.identity;
    if (verdict.action === 'refuse') throw new RefusalError(verdict.refusal.code, verdict.refusal);
    allow(inbound, verdict.reason, verdict.identityHeaders, names);
  }

  function redirect(inbound: Inbound, reason: string, location: string): void {
    const headers = { ...inbound.answerHeaders, location };
    if (isNginx) {
      refuse(inbound, { code: 'credentials_missing', reason }, headers);
      return;
    }
    inbound.exchange.reason = reason;
    inbound.response.writeHead(302, headers).end();
  }

  function ask(inbound: Inbound): void {
    const fail = (error: unknown): void => refuse(inbound, refusalOf(error));
    try {
      const peer = normaliseAddress(inbound.message.socket.remoteAddress ?? '');
      const request = originalOf(inbound.request, settings, isTrusted(peer));
      inbound.exchange.request = request;
      const names = headerNames();
      const verdict = surface.decide(request);
      if (verdict instanceof Promise)
        verdict.then((ready) => act(ready, request, inbound, names)).catch(fail);
      else act(verdict, request, inbound, names);
    } catch (error) {
      fail(error);
    }
  }

  ignoreBodies(app);
  app.route({
    method: SERVED_METHODS,
    url: '/',
    handler(request, reply) {
      const inbound = inboundOf(request);
      if (isNginx) inbound.restate = forNginx;
      reply.hijack();
      ask(inbound);
    },
  });
}

function allow(
  inbound: Inbound,
  reason: string,
  identity: readonly string[],
  names: readonly string[],
): void {
  const { exchange, request, response } = inbound;
  if (Object.keys(request.headers).some(isMethodOverride)) {
    // The proxy would pass it on, and the upstream could run another method than was allowed.
    throw new RefusalError('invalid_request', { detail: 'A method override is not accepted.' });
  }
  const headers: Record<string, string | string[]> = {
    ...inbound.answerHeaders,
    'x-request-id': request.id,
    'cache-control': 'no-store',
    'content-length': '0',
  };
  for (const name of names) headers[name.toLowerCase()] = NONE;
  for (let i = 0; i < identity.length; i += 2) {
    const [name = '', value = NONE] = [identity[i], identity[i + 1]];
    headers[name.toLowerCase()] = value === NONE ? '%2D' : value;
  }
  exchange.outcome = 'allowed';
  exchange.reason = reason;
  closeIfUnread(inbound);
  response.writeHead(200, headers).end();
}

/** nginx turns every denial but these two into a 500. A failure of the gateway's may stay one. */
function forNginx(status: number): number {
  return status === 401 || status >= 500 ? status : 403;
}
