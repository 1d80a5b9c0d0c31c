import { z } from 'zod';
import { httpUrl, listOf } from '../../core/schema.js';
import { identityHeadersSchema } from '../../pipeline/identity-headers.js';

export const upstreamSchema = z.strictObject({
  url: httpUrl.optional(),
  urls: listOf(httpUrl, 1).optional(),
  identityHeaders: identityHeadersSchema,
});

export type UpstreamSettings = z.output<typeof upstreamSchema>;
