import { z } from 'zod';
import { identifier, text } from '../core/schema.js';

export const loginSchema = z.strictObject({
  prefix: text
    .refine(
      (prefix) => /^(\/[\w-][\w.-]*)+$/.test(prefix),
      'must be a path such as /auth, without a final slash',
    )
    .default('/auth')
    .describe('The path under which the gateway serves its own endpoints.'),
  authenticator: identifier
    .optional()
    .describe('The session authenticator that logins are for. Needed only if there are several.'),
  password: z.strictObject({}).optional().describe('Turns on login by user name and password.'),
});

export type LoginSettings = z.output<typeof loginSchema>;
