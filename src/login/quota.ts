import { z } from 'zod';
import { duration, integer } from '../core/schema.js';

/** A number of attempts in a window of `per` milliseconds. */
export interface Quota {
  readonly max: number;
  readonly per: number;
}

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
