import type { FastifyInstance, FastifyReply } from 'fastify';
import { RefusalError } from '../../core/errors.js';
import type { Login } from '../../login/context.js';
import { endpointsOf, type Endpoint } from '../../login/endpoints.js';
import { OPERATIONS, type Outcome } from '../../login/operations.js';
import { inboundOf } from '../inbound.js';
import { readFields } from './fields.js';
import { answerPreflight, guard } from './guard.js';

/** Registers the endpoints of the configuration in force. `current` gives it for each request. */
export async function registerLogin(app: FastifyInstance, current: () => Login): Promise<void> {
  const endpoints = endpointsOf(current().settings);
  await app.register((scope, _options, done) => {
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser('*', (_request, _payload, parsed) => parsed(null));
    for (const endpoint of endpoints) {
      const { method, path: url } = endpoint;
      scope.route({ method, url, handler: (_request, reply) => serve(endpoint, current(), reply) });
    }
    for (const path of new Set(endpoints.map((endpoint) => endpoint.path))) {
      scope.options(path, (_request, reply) => answerPreflight(current(), reply));
    }
    done();
  });
}

async function serve(
  { operation }: Endpoint,
  login: Login,
  reply: FastifyReply,
): Promise<FastifyReply> {
  const inbound = inboundOf(reply.request);
  const { request, exchange } = inbound;
  guard(login, inbound);
  let outcome: Outcome;
  try {
    outcome = await OPERATIONS[operation]({ login, request, fields: await readFields(request) });
  } catch (error) {
    // Whatever was wrong with the token, the user asked to be rid of it.
    if (
      operation === 'logout' &&
      error instanceof RefusalError &&
      error.refusal.code === 'token_invalid'
    ) {
      reply.header('set-cookie', login.sessions.cookie.clear(request));
    }
    throw error;
  }
  const { status, body, cookies = [], user } = outcome;
  exchange.identity = user && login.sessions.identityOf(user);
  const headers = { ...inbound.answerHeaders, 'cache-control': 'no-store', 'set-cookie': cookies };
  return reply.code(status).headers(headers).send(body);
}
