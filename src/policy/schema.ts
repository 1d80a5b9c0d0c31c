import { METHODS } from 'node:http';
import { z } from 'zod';
import { cidr } from '../core/address.js';
import { isRecord } from '../core/claims.js';
import {
  duration,
  durationOrZero,
  flag,
  formatVersion,
  identifier,
  integer,
  listOf,
  text,
  token,
} from '../core/schema.js';

/**
 * One of a few words, or something longer. A plain union would report only that neither form fits;
 * this reports the mistakes of the form that the author was writing.
 */
function wordOr<W extends z.ZodType, T extends z.ZodType>(
  words: W,
  other: T,
  isOther: (value: unknown) => boolean,
): z.ZodUnion<readonly [W, T]> {
  return z.union([words, other]).superRefine(
    (value, { issues }) => {
      const [issue] = issues;
      if (issue?.code !== 'invalid_union') return;
      const meant = issue.errors[isOther(value) ? 1 : 0] ?? [];
      if (meant.length > 0) issues.splice(0, 1, ...(meant as typeof issues));
    },
    { when: () => true },
  );
}

const method = z.preprocess(
  (value) => (typeof value === 'string' ? value.toUpperCase() : value),
  z.enum(METHODS, 'must be an HTTP method, such as GET or POST'),
);

const rateLimit = z.strictObject({
  max: integer(1).describe('How many requests each window admits.'),
  per: duration.describe('The length of the window.'),
  by: z
    .enum(['identity', 'ip'])
    .default('identity')
    .describe('What is counted: each caller (by address when anonymous) or each address.'),
});

const conditions = z.strictObject({
  anyRole: listOf(text, 1).optional().describe('The caller has at least one of these roles.'),
  anyPermission: listOf(text, 1)
    .optional()
    .describe('The caller has at least one of these permissions.'),
  allPermissions: listOf(text, 1).optional().describe('The caller has all of these permissions.'),
  ip: listOf(cidr, 1).optional().describe("The client's address is in one of these networks."),
  when: text
    .optional()
    .describe('This CEL expression over `identity`, `params` and `request` is true.'),
});

const rule = z.strictObject({
  path: text.describe('The path pattern that the rule covers.'),
  methods: listOf(method, 1)
    .optional()
    .describe('The methods that the rule covers, by default all; GET also covers HEAD.'),
  allow: wordOr(
    z.enum(['anyone', 'anonymous', 'authenticated', 'nobody']),
    conditions,
    isRecord,
  ).describe('Who may pass: a word, or a map of conditions that must all hold.'),
  rateLimit: listOf(rateLimit).default([]).describe("Limits that apply besides the chain's."),
});

const headerName = token.transform((name) => name.toLowerCase());

const cors = z.strictObject({
  origins: listOf(text, 1).describe(
    'The origins that may call: `https://app.example`, `https://*.example.com` or `*`.',
  ),
  credentials: flag.default(false).describe('Whether browsers may send cookies along.'),
  methods: listOf(method, 1)
    .optional()
    .describe('The methods that a preflight allows, by default all that the chain matches.'),
  headers: listOf(headerName)
    .optional()
    .describe('The request headers that a preflight allows, by default any.'),
  exposeHeaders: listOf(headerName)
    .default([])
    .describe('The response headers that scripts may read besides the standard ones.'),
  maxAge: durationOrZero.prefault('10m').describe('How long a browser may remember a preflight.'),
});

const chain = z.strictObject({
  name: identifier.describe('A name for logs and reports, unique among all policy files.'),
  order: integer(Number.MIN_SAFE_INTEGER)
    .default(100)
    .describe('Lower comes first; ties go by file name, then by position.'),
  match: z
    .strictObject({
      paths: listOf(text, 1).describe('Path patterns, of which one must match.'),
      hosts: listOf(text, 1)
        .optional()
        .describe('Hosts, exact or as `*.example.com`; by default all.'),
      methods: listOf(method, 1)
        .optional()
        .describe('Methods, by default all; GET also covers HEAD.'),
    })
    .describe('The requests that belong to the chain.'),
  authenticate: listOf(identifier, 1).describe(
    'The authenticators to try, in order, or the word `public`.',
  ),
  upstream: identifier
    .optional()
    .describe('The upstream that receives allowed requests. Forward-auth needs none.'),
  stripPrefix: text.optional().describe('Leading path segments to remove before forwarding.'),
  forwardCredentials: flag
    .default(false)
    .describe('Whether the upstream also receives the credential that the gateway checked.'),
  loginRedirect: flag
    .default(false)
    .describe('Whether a browser that navigates here without a session is sent to the login page.'),
  errors: identifier
    .optional()
    .describe("The dialect in whose envelope the gateway's errors on this chain are sent."),
  allowInPath: listOf(z.enum(['encodedSlash', 'semicolon', 'doubleSlash']))
    .default([])
    .describe('What the path screen lets through on this chain.'),
  rateLimit: listOf(rateLimit).default([]).describe('Limits on all requests of the chain.'),
  cors: cors.optional().describe('Which other origins may call from a browser.'),
  rules: listOf(rule, 1)
    .optional()
    .describe('Who may do what; the first match decides, and no match denies.'),
});

const role = z.strictObject({
  includes: listOf(text).default([]).describe('Roles that come with this one.'),
  permissions: listOf(text).default([]).describe('Permissions that this role grants.'),
});

const menuFields = z.strictObject({
  id: text
    .optional()
    .describe('Unique among all files; by default made from the `name`, `path` or `title`.'),
  type: z
    .enum(['directory', 'menu', 'button'])
    .optional()
    .describe('A group of entries, a page, or an action on a page; by default inferred.'),
  title: text.describe('The text that the front end shows.'),
  name: text.optional().describe('The name of the route in the front end.'),
  path: text.optional().describe('The path of the route in the front end.'),
  component: text.optional().describe('The component that renders the page.'),
  icon: text.optional().describe('The name or URL of an icon.'),
  order: integer(Number.MIN_SAFE_INTEGER)
    .default(100)
    .describe('Lower comes first; ties go by file name, then by position.'),
  anyPermission: listOf(text, 1)
    .optional()
    .describe('Shown only to callers with at least one of these permissions.'),
  anyRole: listOf(text, 1)
    .optional()
    .describe('Shown only to callers with at least one of these roles.'),
});

export interface MenuConfig extends z.output<typeof menuFields> {
  children?: MenuConfig[];
}

const menu: z.ZodType<MenuConfig> = menuFields.extend({
  children: listOf(z.lazy(() => menu))
    .optional()
    .describe('The entries below this one.'),
});

const testRequest = text.transform((value, context) => {
  const [, verb = '', url] = /^(\S+) +((?:\/|https?:\/\/).*)$/i.exec(value.trim()) ?? [];
  const known = method.safeParse(verb);
  if (known.success && url !== undefined) return { method: known.data, url };
  context.addIssue('must be a method and a path or URL, such as GET /api/orders/7');
  return z.NEVER;
});

const testCaller = z.strictObject({
  subject: text.optional().describe("The caller's id."),
  kind: z
    .enum(['user', 'app'])
    .optional()
    .describe('Whether a user or an app calls; by default what the authenticator vouches for.'),
  name: text.optional().describe("The caller's display name."),
  roles: listOf(text).default([]).describe("The caller's roles, before inheritance."),
  permissions: listOf(text).default([]).describe("The caller's own permissions."),
  claims: z.record(z.string(), z.unknown()).default({}).describe("The caller's claims."),
  source: identifier.optional().describe('The authenticator that vouches for the caller.'),
});

const test = z.strictObject({
  name: text.optional().describe('What the test shows.'),
  request: testRequest.describe('A method and a path or URL, such as `GET /api/orders/7`.'),
  as: testCaller.optional().describe('The caller, by default anonymous.'),
  ip: cidr
    .refine((value) => !value.includes('/'), 'must be a single address')
    .optional()
    .describe("The client's address."),
  headers: z.record(token, text).default({}).describe("The request's headers."),
  expect: wordOr(
    z.literal('allow', 'must be "allow" or a status, such as 403'),
    integer(200, 599),
    (value) => /^\d+$/.test(String(value)),
  ).describe('The word `allow`, or the status of the refusal.'),
});

export const policyFileSchema = z.strictObject({
  version: formatVersion.describe('The version of the file format.'),
  roles: z.record(text, role).default({}).describe('Roles by name, shared by all policy files.'),
  chains: listOf(chain).default([]).describe('Security chains; the first that matches wins.'),
  menus: listOf(menu).default([]).describe("Entries of a front end's navigation, as a tree."),
  tests: listOf(test).default([]).describe('Requests with the decisions that they must get.'),
});

export type PolicyFile = z.output<typeof policyFileSchema>;
export type ChainConfig = z.output<typeof chain>;
export type RuleConfig = z.output<typeof rule>;
export type CorsConfig = z.output<typeof cors>;
export type TestConfig = z.output<typeof test>;
