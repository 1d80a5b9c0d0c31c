import type { FastifyInstance, FastifyReply } from 'fastify';
import { refusalOf } from '../../core/errors.js';
import type { Login } from '../../login/context.js';
import { DeadToken } from '../../login/current-session.js';
import { FailedReturn } from '../../login/oauth/flow.js';
import { inboundOf } from '../inbound.js';
import { readFields } from './fields.js';
import { answerPreflight, guard } from './guard.js';
import type { Answer, Route } from './route.js';
import { ownRoutes } from './table.js';

/** Registers the endpoints of the configuration in force. `current` gives it for each request. */
export async function registerLogin(app: FastifyInstance, current: () => Login): Promise<void> {
  const routes = ownRoutes(current().settings);
  await app.register((scope, _options, done) => {
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser('*', (_request, _payload, parsed) => parsed(null));
    for (const route of routes) {
      const { method, path: url } = route;
      scope.route({ method, url, handler: (_request, reply) => serve(route, current(), reply) });
    }
    for (const path of new Set(routes.map((route) => route.path))) {
      scope.options(path, (_request, reply) => answerPreflight(current(), reply));
    }
    done();
  });
}

async function serve(route: Route, login: Login, reply: FastifyReply): Promise<FastifyReply> {
  const inbound = inboundOf(reply.request);
  const { request, exchange } = inbound;
  let answer: Answer | undefined;
  let fields = {};
  try {
    guard(login, inbound);
    fields = await readFields(request);
    answer = await route.handle({ login, request, fields });
  } catch (error) {
    const refusal = refusalOf(error);
    if (error instanceof DeadToken || error instanceof FailedReturn)
      reply.header('set-cookie', error.cookies);
    inbound.envelope = route.envelope?.({ login, request, fields });
    answer = route.recover?.(refusal, login, request);
    if (answer === undefined) throw error;
    answer = { refusal, ...answer };
  }
  const { status, headers, body, cookies = [], user, refusal } = answer;
  exchange.identity = user && login.sessions.identityOf(user);
  exchange.refusal = refusal;
  if (refusal) exchange.outcome = 'refused';
  return reply
    .code(status)
    .headers({ ...inbound.answerHeaders, 'cache-control': 'no-store', ...headers })
    .header('set-cookie', cookies)
    .send(body);
}
