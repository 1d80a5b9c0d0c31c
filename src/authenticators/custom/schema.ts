import { z } from 'zod';
import { referencedFile } from '../../core/referenced-file.js';
import { timeout } from '../../core/schema.js';

export const customSchema = z.strictObject({
  type: z.literal('custom').describe('An authenticator of your own.'),
  module: referencedFile.describe(
    'A JavaScript module whose default export makes the authenticator.',
  ),
  options: z
    .record(z.string(), z.unknown())
    .default({})
    .describe('Handed to the module as they are.'),
  timeout: timeout.prefault('5s').describe('How long it may take over a request, before a 503.'),
});

export type CustomSettings = z.output<typeof customSchema>;
