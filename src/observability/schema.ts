import { z } from 'zod';
import { flag } from '../core/schema.js';

export const logSchema = z
  .strictObject({
    level: z
      .enum(['debug', 'info', 'warn', 'error', 'silent'])
      .default('info')
      .describe('The least severe level that is written.'),
    access: flag.default(true).describe('Write one line for each request.'),
  })
  .prefault({});

export type LogSettings = z.output<typeof logSchema>;
