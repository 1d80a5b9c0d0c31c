import { z } from 'zod';
import { integer } from '../core/schema.js';

export const stateSchema = z
  .strictObject({
    maxNonces: integer(1, 10_000_000)
      .default(1_000_000)
      .describe('How many live nonces are held. Beyond it, signed requests get 503.'),
    maxCounters: integer(1, 10_000_000)
      .default(100_000)
      .describe('How many rate-limit counters are held. Beyond it, the idlest is dropped.'),
  })
  .prefault({});

export type StateSettings = z.output<typeof stateSchema>;
