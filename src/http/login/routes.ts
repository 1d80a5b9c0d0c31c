import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import type { SessionAuthenticator } from '../../authenticators/session.js';
import type { Clock } from '../../core/clock.js';
import type { Directory } from '../../core/directory.js';
import { text } from '../../core/schema.js';
import type { PasswordChecker } from '../../directory/passwords/checker.js';
import { checkPassword } from '../../login/password.js';
import type { LoginSettings } from '../../login/schema.js';
import { validateFields } from '../../login/validate.js';
import { inboundOf } from '../inbound.js';
import { readFields } from './fields.js';

export interface LoginParts {
  readonly directory: Directory;
  readonly passwords: PasswordChecker;
  readonly sessions: SessionAuthenticator;
  readonly clock: Clock;
}

const passwordFields = z.object({ username: text, password: text });

export async function registerLogin(
  app: FastifyInstance,
  settings: LoginSettings,
  parts: LoginParts,
): Promise<void> {
  if (settings.password === undefined) return;
  await app.register((scope, _options, done) => {
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser('*', (_request, _payload, parsed) => parsed(null));
    scope.post(`${settings.prefix}/login/password`, async (incoming, reply) => {
      const fields = await readFields(inboundOf(incoming).request);
      const { username, password } = validateFields(passwordFields, fields);
      const user = await checkPassword(parts, username, password);
      const { accessTtl } = parts.sessions.settings;
      const grant = { userId: user.id, expiresAt: parts.clock() + accessTtl };
      return reply.header('cache-control', 'no-store').send({
        access_token: await parts.sessions.tokens.sign(grant),
        token_type: 'Bearer',
        expires_in: Math.floor(accessTtl / 1000),
        user: { id: user.id, username: user.username, name: user.name, roles: user.roles },
      });
    });
    done();
  });
}
