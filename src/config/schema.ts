import { z } from 'zod';
import { authenticatorSchema } from '../authenticators/registry.js';
import { flag, formatVersion, httpUrl, identifier, listOf, text } from '../core/schema.js';
import { directorySchema } from '../directory/schema.js';
import { forwardAuthSchema } from '../http/forward-auth/schema.js';
import { upstreamSchema } from '../http/proxy/schema.js';
import {
  adminSchema,
  limitsSchema,
  listenSchema,
  shutdownSchema,
  trustedProxiesSchema,
} from '../http/schema.js';
import { loginSchema } from '../login/schema.js';
import { logSchema, metricsSchema, tracingSchema } from '../observability/schema.js';
import { signingSchema } from '../sessions/keys/schema.js';
import { stateSchema } from '../state/schema.js';

export const settingsSchema = z.strictObject({
  version: formatVersion.describe('The version of the file format.'),
  listen: listenSchema,
  admin: adminSchema,
  forwardAuth: forwardAuthSchema
    .optional()
    .describe('A listener that another proxy asks for decisions.'),
  shutdown: shutdownSchema,
  publicUrl: httpUrl.optional().describe('The URL at which clients reach the gateway.'),
  dataDir: text
    .default('.data')
    .describe('The folder for the embedded database and generated keys, made only if needed.'),
  policies: listOf(text, 1).describe('A folder of policy files, or a list of files and folders.'),
  shadow: z
    .strictObject({
      policies: listOf(text, 1).describe('A folder, or a list of files and folders.'),
    })
    .optional()
    .describe('Candidate policies, which are evaluated beside the live ones and never enforced.'),
  watch: flag.default(true).describe('Whether a change to any file that was read causes a reload.'),
  matching: z
    .enum(['lenient', 'exact'])
    .default('lenient')
    .describe('Whether to allow for upstreams that ignore letter case or a trailing slash.'),
  trustedProxies: trustedProxiesSchema,
  limits: limitsSchema,
  log: logSchema.describe('What is logged.'),
  metrics: metricsSchema,
  tracing: tracingSchema.optional().describe('Where OpenTelemetry spans are sent.'),
  state: stateSchema.describe('Where nonces and counters are kept.'),
  upstreams: z
    .record(identifier, upstreamSchema)
    .default({})
    .describe('The services behind the gateway, by name.'),
  directory: directorySchema.optional().describe('Where users and apps come from.'),
  authenticators: z
    .record(
      identifier.refine((name) => name !== 'public', 'is reserved for chains without a login'),
      authenticatorSchema,
    )
    .default({})
    .describe('The ways in which callers prove who they are, by name.'),
  signing: signingSchema.describe("The keys that sign the gateway's own tokens."),
  login: loginSchema.optional().describe("The gateway's own login endpoints."),
});

export type Settings = z.output<typeof settingsSchema>;
