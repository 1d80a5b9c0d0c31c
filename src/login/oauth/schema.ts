import { z } from 'zod';
import { isConfidential } from '../../core/outbound.js';
import { flag, httpUrl, listOf, text, timeout } from '../../core/schema.js';
import { quotaSchema } from '../quota.js';

/** In the form that openid-client repeats to the token endpoint, where it must be the same. */
export const redirectUriSchema = httpUrl
  .refine((url) => !/[?#]/.test(url), 'must have no query and no fragment')
  .transform((url) => new URL(url).href);

const roleRuleSchema = z.strictObject({
  claim: text.describe('The claim to look at. Dots lead into nested claims.'),
  value: text.describe('What the claim must be, or hold if it is a list.'),
  roles: listOf(text, 1).describe('The roles that the user then has.'),
});

const common = {
  label: text.optional().describe("The text of the provider's button."),
  clientId: text.describe("The gateway's client id at the provider."),
  clientSecret: text.describe("The gateway's client secret at the provider."),
  redirectUris: listOf(redirectUriSchema)
    .default([])
    .describe('Pages of a single-page app to which the provider may send the code.'),
  firstLogin: z
    .enum(['create', 'link', 'refuse'])
    .default('create')
    .describe('What happens to someone whom no account is linked to.'),
  roles: listOf(text).default([]).describe('The roles of an account that a first login creates.'),
  roleMapping: z
    .array(roleRuleSchema)
    .default([])
    .describe("Roles that follow the provider's claims, at every login."),
  timeout: timeout.prefault('10s').describe('How long one call to the provider may take.'),
  throttle: quotaSchema(300, '10m', 'Logins started from one address.'),
  dangerouslyAllowHttp: flag
    .default(false)
    .describe('Lets the secret and the tokens travel to another host without TLS.'),
};

const scopes = (usual: string[]): z.ZodType<string[]> =>
  listOf(text)
    .transform((list) => list.flatMap((item) => item.trim().split(/[\s,]+/)))
    .default(usual)
    .describe('The scopes to ask for.');

const clientAuth = (usual: 'basic' | 'body'): z.ZodType<'basic' | 'body'> =>
  z
    .enum(['basic', 'body'])
    .default(usual)
    .describe('Whether the secret is sent by HTTP Basic or in the body.');

const oidcSchema = z.strictObject({
  type: z.literal('oidc').describe('An OpenID Connect provider, found by discovery.'),
  // With that path, openid-client would take it for the document's URL, and not check the issuer.
  issuer: httpUrl
    .refine((url) => !url.includes('/.well-known/'), 'must be the issuer, without /.well-known/…')
    .describe("The provider's issuer identifier."),
  ...common,
  scopes: scopes(['openid', 'profile', 'email']),
  clientAuth: clientAuth('basic'),
});

interface Preset {
  readonly authorizeUrl?: string;
  readonly tokenUrl?: string;
  readonly userUrl?: string;
  readonly scopes: string[];
  readonly pkce: boolean;
}

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- zod infers it
function plainSchema<T extends string>(type: T, what: string, preset: Preset) {
  const url = (usual: string | undefined): z.ZodType<string> =>
    usual === undefined ? httpUrl : httpUrl.default(usual);
  return z.strictObject({
    type: z.literal(type).describe(what),
    authorizeUrl: url(preset.authorizeUrl).describe('Where the browser is sent to log in.'),
    tokenUrl: url(preset.tokenUrl).describe('Where a code is exchanged for a token.'),
    userUrl: url(preset.userUrl).describe("Where the token fetches the user's profile, as JSON."),
    ...common,
    scopes: scopes(preset.scopes),
    clientAuth: clientAuth('body'),
    pkce: flag.default(preset.pkce).describe('Whether to send a PKCE challenge.'),
    profile: z
      .strictObject({
        id: text.default('id').describe('The field that identifies the user, and never changes.'),
        username: text.default('login').describe('The field that holds the login name.'),
        name: text.default('name').describe('The field that holds the display name.'),
        avatar: text.default('avatar_url').describe('The field that holds the URL of a picture.'),
      })
      .prefault({})
      .describe('Which fields of the profile mean what. Dots lead into nested fields.'),
  });
}

const providerSchema = z
  .discriminatedUnion('type', [
    oidcSchema,
    plainSchema('oauth2', 'Any OAuth 2 provider with a profile URL.', { scopes: [], pkce: true }),
    plainSchema('github', 'GitHub.', {
      authorizeUrl: 'https://github.com/login/oauth/authorize',
      tokenUrl: 'https://github.com/login/oauth/access_token',
      userUrl: 'https://api.github.com/user',
      scopes: ['read:user'],
      pkce: true,
    }),
    plainSchema('gitee', 'Gitee.', {
      authorizeUrl: 'https://gitee.com/oauth/authorize',
      tokenUrl: 'https://gitee.com/oauth/token',
      userUrl: 'https://gitee.com/api/v5/user',
      scopes: ['user_info'],
      pkce: false,
    }),
  ])
  .superRefine((provider, context) => {
    if (provider.dangerouslyAllowHttp) return;
    for (const [key, url] of Object.entries(provider)) {
      if (!/^issuer$|Url$/.test(key) || typeof url !== 'string' || !URL.canParse(url)) continue;
      if (isConfidential(url)) continue;
      const message = 'must use https, unless it is on loopback or `dangerouslyAllowHttp` is set';
      context.addIssue({ code: 'custom', path: [key], message });
    }
  });

const providerName = z
  .string()
  .refine(
    (name) => /^[a-z\d][\w-]{0,31}$/i.test(name),
    'must be up to 32 ASCII letters, digits, "-" or "_"',
  )
  .refine((name) => !/^(password|sms)$/i.test(name), 'is the name of another way to log in');

export const providersSchema = z.record(providerName, providerSchema);

export type ProviderSettings = z.output<typeof providerSchema>;
export type OidcSettings = z.output<typeof oidcSchema>;
export type PlainSettings = Exclude<ProviderSettings, OidcSettings>;

const BRANDS: Partial<Record<ProviderSettings['type'], string>> = {
  github: 'GitHub',
  gitee: 'Gitee',
};

/** What people call the provider. */
export function labelOf(name: string, provider: ProviderSettings): string {
  return provider.label ?? BRANDS[provider.type] ?? name;
}

export function scopeOf({ type, scopes }: ProviderSettings): string {
  return [...new Set(type === 'oidc' ? ['openid', ...scopes] : scopes)].join(' ');
}
