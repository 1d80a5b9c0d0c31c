import { z } from 'zod';
import { duration, size } from '../../core/schema.js';

export const signatureSchema = z.strictObject({
  type: z.literal('signature').describe('Requests that an app signs with its secret.'),
  scheme: z.enum(['hmac-sha256']).default('hmac-sha256').describe('How requests are signed.'),
  window: duration
    .prefault('5m')
    .describe("How far a request's timestamp may be from the gateway's clock, either way."),
  maxBody: size.prefault('10MiB').describe('The largest body, which is held while it is verified.'),
});

export type SignatureSettings = z.output<typeof signatureSchema>;
