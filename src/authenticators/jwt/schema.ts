import { createPublicKey } from 'node:crypto';
import { z } from 'zod';
import { durationOrZero, listOf, text } from '../../core/schema.js';
import { ASYMMETRIC_ALGORITHMS, fitsKey } from '../../tokens/algorithms.js';
import { cacheSizeSchema } from '../../tokens/cache.js';
import { sourcesSchema } from '../../tokens/sources.js';
import { claimMappingSchema } from '../claim-mapping.js';

const publicKey = text.transform((pem, context) => {
  try {
    if (!pem.includes('PRIVATE KEY')) return createPublicKey(pem);
    context.addIssue('is a private key; give only the public half');
  } catch {
    context.addIssue('must be a public key or certificate in PEM form; ${file:PATH} reads a file');
  }
  return z.NEVER;
});

export const jwtSchema = z
  .strictObject({
    type: z.literal('jwt').describe('Tokens that someone else issues.'),
    issuer: text.describe('The `iss` that a token must have.'),
    audience: listOf(text, 1).describe('The `aud` of a token must include one of these.'),
    algorithms: listOf(z.enum(ASYMMETRIC_ALGORITHMS), 1).describe('The accepted algorithms.'),
    publicKey: publicKey.describe("The issuer's public key."),
    clockSkew: durationOrZero
      .prefault('30s')
      .describe("How far the issuer's clock may be ahead, for `nbf`. `exp` gets no allowance."),
    claims: claimMappingSchema,
    from: sourcesSchema.default([{ bearer: true }]),
    cacheSize: cacheSizeSchema,
  })
  .refine(({ algorithms, publicKey }) => algorithms.some((name) => fitsKey(name, publicKey)), {
    path: ['publicKey'],
    error: 'does not fit any of `algorithms` (an RSA key needs 2048 bits or more)',
  });

export type JwtSettings = z.output<typeof jwtSchema>;
