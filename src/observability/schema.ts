import { z } from 'zod';
import { flag, httpUrl, text, token } from '../core/schema.js';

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

export const metricsSchema = flag
  .default(true)
  .describe('Whether the admin port serves Prometheus metrics at `/metrics`.');

export const tracingSchema = z.strictObject({
  endpoint: httpUrl
    .refine((value) => !/^[^/]*\/\/[^/]*@/.test(value), 'must have no user name or password')
    .describe("The collector's OTLP/HTTP URL; one without a path gets `/v1/traces`."),
  protocol: z
    .enum(['http/protobuf', 'http/json'])
    .default('http/protobuf')
    .describe('How spans are encoded.'),
  headers: z
    .record(
      token,
      text.refine((value) => /^[\t -~]+$/.test(value), 'must be one line of ASCII'),
    )
    .default({})
    .describe('Headers for the collector, such as `Authorization`.'),
  sampleRatio: z
    .preprocess(
      (value) => (typeof value === 'string' && /^\d*\.?\d+$/.test(value) ? Number(value) : value),
      z.number().min(0).max(1),
    )
    .default(1)
    .describe('The share of new traces that is recorded; a continued one follows its parent.'),
  serviceName: text.default('sallyport').describe('The `service.name` of the spans.'),
});

export type TracingSettings = z.output<typeof tracingSchema>;
