import { z } from 'zod';
import type { CredentialPlace } from '../../core/credential.js';
import { extended } from '../../core/extended.js';
import { ERRORS, type ErrorCode } from '../../core/errors.js';
import type { Identity } from '../../core/identity.js';
import type { Authentication } from '../contract.js';

// A module is plain JavaScript, so what it returns is checked: a slip must close the gate.

export const placesSchema = z.array(
  z
    .object({ in: z.enum(['header', 'cookie', 'query']), name: z.string().min(1) })
    .transform((place) =>
      place.in === 'header' ? { ...place, name: place.name.toLowerCase() } : place,
    ),
);

const REFUSING = Object.entries(ERRORS).flatMap(([code, { status }]) =>
  status < 500 ? [code as ErrorCode] : [],
);

const identitySchema = z.object({
  kind: z.enum(['user', 'app']),
  subject: z.string().min(1),
  name: z.string().optional(),
  roles: z.array(z.string()).default([]),
  permissions: z.array(z.string()).default([]),
  claims: z.record(z.string(), z.unknown()).default({}),
});

const resultSchema = z.discriminatedUnion('outcome', [
  z.object({ outcome: z.literal('absent') }),
  z.object({
    outcome: z.literal('authenticated'),
    identity: identitySchema,
    expiresAt: z.number().optional(),
  }),
  z.object({
    outcome: z.literal('rejected'),
    code: z.enum(REFUSING),
    reason: z.string(),
    detail: z.string().optional(),
  }),
  z.object({ outcome: z.literal('unavailable'), reason: z.string() }),
]);

export function authenticationOf(
  returned: unknown,
  { source, reads, now }: { source: string; reads: readonly CredentialPlace[]; now: number },
): Authentication {
  const parsed = resultSchema.safeParse(returned);
  if (!parsed.success) {
    throw new Error(
      `The authenticator ${source} returned something invalid: ${z.prettifyError(parsed.error)}`,
    );
  }
  const result = parsed.data;
  if (result.outcome !== 'authenticated') return result;
  const { identity: given, expiresAt } = result;
  if (expiresAt !== undefined && expiresAt <= now) {
    return { outcome: 'rejected', code: 'token_expired', reason: 'its expiresAt has passed' };
  }
  const identity: Identity = extended(given, { name: given.name ?? given.subject, source });
  return { outcome: 'authenticated', identity, consumed: reads, lease: { expiresAt } };
}
