import { z } from 'zod';
import { duration, flag, identifier, integer, listOf, text } from '../core/schema.js';
import { originSchema } from '../policy/cors.js';

/** A number of attempts in a window. */
export function quotaSchema(
  max: number,
  per: string,
  what: string,
): z.ZodPrefault<z.ZodType<Quota>> {
  return z
    .strictObject({
      max: integer(1).default(max).describe('How many each window admits.'),
      per: duration.prefault(per).describe('The length of the window.'),
    })
    .prefault({})
    .describe(what);
}

export interface Quota {
  readonly max: number;
  readonly per: number;
}

const passwordSchema = z.strictObject({
  allowWeakHashes: flag
    .default(false)
    .describe('Lets plain and single-round stored passwords, such as `{MD5}`, log in.'),
  minLength: integer(1, 128).default(8).describe('The least length of a new password.'),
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
  password: passwordSchema.optional().describe('Turns on login by user name and password.'),
  register: registerSchema
    .optional()
    .describe('Lets anyone make an account in the managed database.'),
});

export type LoginSettings = z.output<typeof loginSchema>;
export type PasswordSettings = z.output<typeof passwordSchema>;
export type RegisterSettings = z.output<typeof registerSchema>;
