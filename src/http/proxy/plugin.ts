import httpProxy, { type FastifyHttpProxyOptions } from '@fastify/http-proxy';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { refusalOf, RefusalError } from '../../core/errors.js';
import type { Forward, Verdict } from '../../pipeline/verdict.js';
import { ignoreBodies } from '../every-method.js';
import { inboundOf, isPastAnswering, type Inbound } from '../inbound.js';
import { closeIfUnread } from '../linger.js';
import { refuse, SERVED_METHODS, type Envelope } from '../problem.js';
import type { Surface } from '../surface.js';
import { Call } from './call.js';
import { upstreamHeaders } from './request-headers.js';
import { Tunnels } from './tunnels.js';
import type { Upstreams } from './upstreams.js';

interface ProxyOptions {
  readonly surface: Surface;
  /** The upstreams of the configuration that `surface` decides by at this moment. */
  readonly upstreams: () => Upstreams;
  /** The envelope of the dialect that a chain names in `errors`. */
  readonly envelope?: (dialect: string) => Envelope | undefined;
}

// The plugin rebuilds targets with the URL parser and folds headers into an object. So it is shown
// a fixed origin and path, and the request as it was admitted travels beside them, as a `Call`.
const PLACEHOLDER_ORIGIN = 'http://upstream.invalid';
const CALL = Symbol('call');

/** What the plugin asks of its `undici` option. A call writes its own answer, and reports failures. */
const dispatcher = {
  request({ headers }: { headers: { [CALL]: Call } }, onFailure: (error: Error) => void): void {
    headers[CALL].attempt(onFailure);
  },
};

/** A call reports only the failures after which it is safe to try again. */
const retryAtOnce = (): number => 1;

/** Sends every request that no other route takes through the pipeline, and on to its upstream. */
export function registerProxy(app: FastifyInstance, options: ProxyOptions): Pick<Tunnels, 'size'> {
  const { surface, upstreams, envelope } = options;
  const tunnels = new Tunnels();

  function handler(request: FastifyRequest, reply: FastifyReply): void {
    const inbound = inboundOf(request);
    const snapshot = upstreams();
    const verdict = surface.decide(inbound.request);
    if (verdict instanceof Promise) {
      verdict
        .then((ready) => act(ready, inbound, reply, snapshot))
        .catch((error: unknown) => refuse(inbound, refusalOf(error)));
    } else {
      act(verdict, inbound, reply, snapshot);
    }
  }

  function act(verdict: Verdict, inbound: Inbound, reply: FastifyReply, snapshot: Upstreams): void {
    if (isPastAnswering(inbound)) return;
    const { exchange, request, response } = inbound;
    exchange.chain = verdict.chain?.name;
    if (verdict.chain && verdict.chain.upstream === undefined) {
      refuse(inbound, { code: 'no_route', reason: 'the chain is for forward-auth only' });
      return;
    }
    inbound.answerHeaders = verdict.headers;
    if (verdict.chain?.errors !== undefined) inbound.envelope = envelope?.(verdict.chain.errors);
    if (verdict.action === 'answer') {
      exchange.reason = verdict.reason;
      closeIfUnread(inbound);
      response.writeHead(verdict.status, { ...verdict.headers, 'x-request-id': request.id }).end();
      return;
    }
    exchange.rule = verdict.rule;
    exchange.identity = verdict.identity;
    if (verdict.action === 'refuse') {
      refuse(inbound, verdict.refusal);
      return;
    }
    const call = admit(verdict, inbound, snapshot);
    reply.from('/', { rewriteRequestHeaders: () => ({ [CALL]: call }), retryDelay: retryAtOnce });
  }

  function admit(verdict: Forward, inbound: Inbound, snapshot: Upstreams): Call {
    const { exchange, request, message } = inbound;
    const upstream = snapshot.get(verdict.chain.upstream ?? '');
    exchange.upstream = upstream.name;
    if (request.reading !== undefined && request.keptBody === undefined) {
      throw new Error('the request was admitted although its body could not be read');
    }
    if (upstream.isFull) throw overloaded('maxConnections');
    if (
      request.isWebSocket &&
      !tunnels.admit(message.socket, upstream, verdict.lease, snapshot.clock)
    ) {
      throw overloaded('maxWebSockets');
    }
    exchange.outcome = 'forwarded';
    exchange.reason = verdict.reason;
    const headers = upstreamHeaders(request, verdict, snapshot.identityHeaderNames, exchange.trace);
    return new Call(inbound, verdict, upstream, headers);
  }

  app.addHook('preClose', (done) => {
    tunnels.close();
    done();
  });
  app.register(async (scope) => {
    ignoreBodies(scope);
    await scope.register(httpProxy, {
      upstream: PLACEHOLDER_ORIGIN,
      routes: ['/*'],
      httpMethods: SERVED_METHODS,
      proxyPayloads: false,
      preRewrite: () => '/',
      disableRequestLogging: true,
      undici: dispatcher as FastifyHttpProxyOptions['undici'],
      handler,
    });
  });
  return tunnels;
}

function overloaded(setting: string): RefusalError {
  return new RefusalError('overloaded', {
    reason: `the upstream is at ${setting}`,
    retryAfter: 1,
  });
}
