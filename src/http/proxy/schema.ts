import { z } from 'zod';
import { referencedFile } from '../../core/referenced-file.js';
import {
  durationOrZero,
  flag,
  httpUrl,
  integer,
  listOf,
  text,
  timeout,
} from '../../core/schema.js';
import { identityHeadersSchema } from '../../pipeline/identity-headers.js';
import { checkKeyPair, holdsCertificate } from '../../core/certificates.js';

const upstreamUrl = httpUrl.refine(
  (value) => !/[?#]|^[^/]*\/\/[^/]*@/.test(value),
  'must have no user name, password, query or fragment',
);

const timeoutsSchema = z.strictObject({
  connect: timeout.prefault('5s').describe('How long connecting may take, TLS included.'),
  headers: timeout
    .prefault('60s')
    .describe('How long the upstream may take to start answering, once it has the request.'),
  idle: timeout.prefault('5m').describe('How long a response body or a WebSocket may stay silent.'),
  keepAlive: timeout
    .prefault('4s')
    .describe("How long an unused connection is kept; keep it below the upstream's own limit."),
});

const tlsSchema = z
  .strictObject({
    ca: referencedFile
      .refine(holdsCertificate, 'must hold PEM certificates')
      .optional()
      .describe("A PEM file of the authorities to trust, in place of Node's list."),
    cert: referencedFile.optional().describe('A PEM file with a client certificate.'),
    key: referencedFile.optional().describe('A PEM file with the key of the client certificate.'),
    serverName: text
      .optional()
      .describe("The name to ask for and to verify, in place of the URL's host."),
    dangerouslySkipVerify: flag
      .default(false)
      .describe('Accepts any certificate, so that anyone on the path can pose as the upstream.'),
  })
  .superRefine(checkKeyPair);

export const upstreamSchema = z
  .strictObject({
    url: upstreamUrl.optional().describe('Where requests go; a path in it is put before theirs.'),
    urls: listOf(upstreamUrl, 1).optional().describe('Several URLs, which take requests in turn.'),
    setAsideFor: durationOrZero
      .prefault('10s')
      .describe('How long a URL that failed is passed over while another is available.'),
    timeouts: timeoutsSchema.prefault({}).describe('How long to wait for the upstream.'),
    tls: tlsSchema.optional().describe('How to connect to `https://` URLs.'),
    preserveHost: flag
      .default(false)
      .describe("Sends the client's Host header in place of the URL's host."),
    maxConnections: integer(1)
      .default(10_000)
      .describe('How many requests may be in flight; further ones get 503.'),
    maxWebSockets: integer(0)
      .default(20_000)
      .describe('How many WebSockets may be open; further ones get 503.'),
    identityHeaders: identityHeadersSchema,
    assertion: flag.default(false).describe('Also sends the identity as a signed JWT.'),
  })
  .superRefine(({ url, urls, tls }, context) => {
    if ((url === undefined) === (urls === undefined)) {
      context.addIssue('needs either `url` or `urls`');
    } else if (
      tls !== undefined &&
      ![url, urls].flat().some((each) => /^https/i.test(each ?? ''))
    ) {
      context.addIssue({ code: 'custom', path: ['tls'], message: 'needs an https:// URL' });
    }
  });

export type UpstreamSettings = z.output<typeof upstreamSchema>;
