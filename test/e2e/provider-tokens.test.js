import { createHash } from 'node:crypto';
import t from 'tap';
import { AUDIENCE, startApi } from '../support/jwt.js';
import { OIDC_CLIENT, signingKey, startOidc } from '../support/oidc.js';

const INVALID = '401 token_invalid';
const CALLBACK = 'http://127.0.0.1/callback';
const ROBOT = { clientId: 'robot:1', clientSecret: 'a secret+with %41 & a :colon' };
const client = ({ clientId, clientSecret }, more) => ({
  client_id: clientId,
  client_secret: clientSecret,
  ...more,
});
const WEB = { ...OIDC_CLIENT, clientId: 'web' };

async function start(t) {
  const grant_types = ['authorization_code', 'refresh_token', 'client_credentials'];
  const oidc = await startOidc(t, {
    redirectUris: [CALLBACK],
    configuration: {
      clients: [ROBOT, WEB].map((each) => client(each, { grant_types, redirect_uris: [CALLBACK] })),
      issueRefreshToken: () => true,
      features: {
        clientCredentials: { enabled: true },
        introspection: { enabled: true, allowedPolicy: () => true },
        revocation: { enabled: true },
        resourceIndicators: {
          getResourceServerInfo: (_, resource) => ({
            scope: 'read write',
            audience: AUDIENCE,
            accessTokenFormat: resource.slice('urn:'.length),
          }),
        },
      },
    },
  });
  const post = (path, form, as = ROBOT) =>
    fetch(`${oidc.issuer}${path}`, { method: 'POST', body: new URLSearchParams(client(as, form)) });
  const tokenAs = async (format) => {
    const form = {
      grant_type: 'client_credentials',
      scope: 'read write',
      resource: `urn:${format}`,
    };
    return (await (await post('/token', form)).json()).access_token;
  };
  return { ...oidc, post, tokenAs, common: { issuer: oidc.issuer, audience: AUDIENCE } };
}

for (const clientAuth of ['basic', 'body']) {
  t.test(
    `tokens pass by JWKS and by introspection (${clientAuth}) across a rotation`,
    async (t) => {
      const oidc = await start(t);
      const api = await startApi(t, {
        opaque: { type: 'introspection', ...oidc.common, ...ROBOT, clientAuth },
        jwt: { type: 'jwt', ...oidc.common, algorithms: 'RS256' },
      });
      const passes = async (source) => {
        const token = await oidc.tokenAs(source);
        const robot = { kind: 'app', subject: ROBOT.clientId, permissions: 'read,write', source };
        t.match(await api.identityOf(token), robot);
        return token;
      };
      const old = await passes('jwt');
      await passes('opaque');

      const next = signingKey();
      oidc.restart({ jwks: { keys: [next, ...oidc.keys] } });
      await passes('jwt');
      const opaque = await passes('opaque');
      t.equal(await api.check(old), '200');

      api.advance(3000);
      oidc.restart({ jwks: { keys: [signingKey(), next] } });
      await passes('jwt');
      t.equal(await api.check(old), INVALID, 'its key is withdrawn');

      await oidc.post('/token/revocation', { token: opaque });
      api.advance(30_000);
      t.equal(await api.check(opaque), INVALID, 'revoked');
    },
  );
}

t.test("a user's access token passes, and the refresh token does not", async (t) => {
  const oidc = await start(t);
  const api = await startApi(t, {
    sso: {
      type: 'introspection',
      issuer: oidc.issuer,
      ...ROBOT,
      dangerouslyAllowAnyAudience: true,
    },
  });
  const verifier = 'v'.repeat(43);
  const query = new URLSearchParams({
    client_id: WEB.clientId,
    response_type: 'code',
    scope: 'openid',
    redirect_uri: CALLBACK,
    code_challenge: createHash('sha256').update(verifier).digest('base64url'),
    code_challenge_method: 'S256',
  });
  const code = (await oidc.authorize(`${oidc.issuer}/auth?${query}`, 'carol')).searchParams.get(
    'code',
  );
  const form = {
    grant_type: 'authorization_code',
    code,
    code_verifier: verifier,
    redirect_uri: CALLBACK,
  };
  const tokens = await (await oidc.post('/token', form, WEB)).json();
  t.match(await api.identityOf(tokens.access_token), { kind: 'user', subject: 'carol' });
  const said = await oidc.post('/token/introspection', { token: tokens.refresh_token });
  t.equal((await said.json()).active, true);
  t.equal(await api.check(tokens.refresh_token), INVALID);
});
