import { z } from 'zod';
import { durationOrZero, flag, identifier, integer, listOf, text } from '../core/schema.js';
import { originSchema } from '../policy/cors.js';
import { dialectsSchema } from './dialects/schema.js';
import { pageSchema } from './page-schema.js';
import { providersSchema } from './oauth/schema.js';
import { quotaSchema } from './quota.js';
import { smsSchema } from './sms/schema.js';

const passwordSchema = z.strictObject({
  allowWeakHashes: flag
    .default(false)
    .describe('Lets plain and single-round stored passwords, such as `{MD5}`, log in.'),
  minLength: integer(1, 128).default(8).describe('The least length of a new password.'),
  minFailureTime: durationOrZero
    .refine((time) => time <= 10_000, 'must be at most 10s')
    .prefault('0s')
    .describe('The least time that a failed login takes. Set it above that of your slowest hash.'),
  throttle: z
    .strictObject({
      account: quotaSchema(10, '15m', 'Wrong passwords for one account.'),
      address: quotaSchema(100, '15m', 'Wrong passwords from one address.'),
    })
    .prefault({})
    .describe('How many wrong passwords are taken before logins get 429.'),
});

const registerSchema = z.strictObject({
  roles: listOf(text).default([]).describe('The roles of every new account.'),
  require: listOf(z.enum(['name', 'email', 'phone']))
    .default([])
    .describe('The fields that must be given, besides user name and password.'),
  dangerouslyTrustPhones: flag
    .default(false)
    .describe('With SMS login on, takes a `phone` without its `code`.'),
  throttle: quotaSchema(100, '1h', 'Attempts to register from one address.'),
});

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
  origins: listOf(originSchema)
    .default([])
    .describe("Front ends on other origins that may call these endpoints, with the user's cookie."),
  landing: text
    .refine(
      (url) => /^(\/(?!\/)|https?:\/\/)[\x21-\x7e]*$/.test(url),
      'must be a path or a URL, in ASCII',
    )
    .default('/')
    .describe('Where a browser goes after a login that has no `return_to`.'),
  password: passwordSchema.optional().describe('Turns on login by user name and password.'),
  sms: smsSchema.optional().describe('Turns on login by a code sent to a phone.'),
  page: pageSchema.optional().describe('Turns on the hosted login page.'),
  providers: providersSchema.default({}).describe('OIDC and OAuth 2 providers, by name.'),
  dialects: dialectsSchema,
  register: registerSchema
    .optional()
    .describe('Lets anyone make an account in the managed database.'),
});

export type LoginSettings = z.output<typeof loginSchema>;
export type PasswordSettings = z.output<typeof passwordSchema>;
export type RegisterSettings = z.output<typeof registerSchema>;
