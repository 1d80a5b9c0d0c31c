import { z } from 'zod';
import { cidr } from '../core/address.js';
import { referencedFile } from '../core/referenced-file.js';
import { durationOrZero, integer, listOf, size, text, timeout } from '../core/schema.js';
import { checkKeyPair } from '../core/certificates.js';

export function addressShape(usualPort: number): {
  host: z.ZodDefault<typeof text>;
  port: z.ZodDefault<z.ZodType<number>>;
} {
  return {
    host: text.default('127.0.0.1').describe('The address to listen on.'),
    port: integer(0, 65535)
      .default(usualPort)
      .describe('The port to listen on; 0 picks a free one.'),
  };
}

export const listenSchema = z
  .strictObject({
    ...addressShape(8080),
    tls: z
      .strictObject({
        cert: referencedFile.describe('A PEM file with the certificate, then its intermediates.'),
        key: referencedFile.describe('A PEM file with the private key.'),
      })
      .superRefine(checkKeyPair)
      .optional()
      .describe('Serves HTTPS instead of HTTP.'),
  })
  .prefault({})
  .describe('The public listener.');

export type ListenSettings = z.output<typeof listenSchema>;

export const adminSchema = z
  .strictObject(addressShape(9090))
  .prefault({})
  .describe('The listener for health checks, apart from the public one.');

export const trustedProxiesSchema = listOf(cidr)
  .default([])
  .describe('The addresses and CIDR ranges whose forwarding headers are believed.');

export type TrustedProxies = z.output<typeof trustedProxiesSchema>;

export const limitsSchema = z
  .strictObject({
    maxRequests: integer(1)
      .default(20_000)
      .describe('How many requests a listener may have in flight; further ones get 503.'),
    maxDelay: timeout
      .prefault('1s')
      .describe('While the event loop keeps running this late, new requests get 503.'),
    headerSize: size
      .refine((bytes) => bytes >= 2 ** 10 && bytes <= 2 ** 20, 'must be from 1KiB to 1MiB')
      .prefault('32KiB')
      .describe('The most that a request line and its headers may take together.'),
    headersTimeout: timeout
      .prefault('10s')
      .describe('How long a client may take to send its headers.'),
    bodyIdleTimeout: timeout
      .prefault('60s')
      .describe('How long a client may pause while sending a body.'),
    sendIdleTimeout: timeout
      .prefault('60s')
      .describe('How long a client may leave an answer unread.'),
    keepAliveTimeout: timeout
      .prefault('75s')
      .describe("How long an idle connection stays open; keep it above the load balancer's."),
    lingerTimeout: timeout
      .prefault('5s')
      .describe('How long the rest of an answered request is read and discarded.'),
    bufferedBodyTimeout: timeout
      .prefault('60s')
      .describe('How long a body that is verified before forwarding may take to arrive.'),
    bufferedBodies: size
      .prefault('128MiB')
      .describe('The memory that all bodies verified before forwarding may hold together.'),
  })
  .prefault({})
  .describe('Bounds on what a client may make the gateway wait for or hold.');

export type Limits = z.output<typeof limitsSchema>;

export const shutdownSchema = z
  .strictObject({
    delay: durationOrZero
      .refine((delay) => delay <= 3_600_000, 'must be at most 1h')
      .prefault('5s')
      .describe('After SIGTERM, how long requests are still taken while readiness fails.'),
    timeout: timeout.prefault('20s').describe('How long requests in flight then have to finish.'),
  })
  .prefault({})
  .describe('How the gateway stops.');
