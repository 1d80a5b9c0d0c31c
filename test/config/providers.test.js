import t from 'tap';
import { GATEWAY, load } from './fixture.js';

const CLIENT = 'clientId: a, clientSecret: b';
const READY = 'publicUrl: https://shop.example\ndirectory: { file: d.yaml, database: sqlite }';

async function messages(t, provider, { rest = READY, users = '[]' } = {}) {
  const { findings } = await load(t, {
    'gateway.yaml': `${GATEWAY}${rest}
authenticators: { users: { type: session } }
login: { providers: { ${provider} } }\n`,
    'd.yaml': `users: ${users}\n`,
  });
  return findings.flatMap((each) => (each.severity === 'error' ? each.message : [])).join('\n');
}

t.test('a preset needs only a client, a public URL and a place for accounts', async (t) => {
  const rest = 'directory: { file: d.yaml }';
  t.equal(await messages(t, `hub: { type: github, ${CLIENT} }`), '');
  const missing = await messages(t, `hub: { type: github, ${CLIENT} }`, { rest });
  t.match(missing, 'needs `publicUrl`');
  t.match(missing, 'needs `directory.database`');
  const refusing = `hub: { type: github, ${CLIENT}, firstLogin: refuse }`;
  t.notMatch(await messages(t, refusing, { rest }), 'database');
});

t.test('plain HTTP to another host must be asked for', async (t) => {
  const idp = (more) => `idp: { type: oidc, issuer: "http://idp.example", ${CLIENT}${more} }`;
  t.match(await messages(t, idp('')), 'must use https');
  t.equal(await messages(t, idp(', dangerouslyAllowHttp: true')), '');
});

t.test("a provider's name is a path segment that no other login has", async (t) => {
  t.match(await messages(t, `sms: { type: gitee, ${CLIENT} }`), 'another way to log in');
  t.match(await messages(t, `a/b: { type: gitee, ${CLIENT} }`), 'ASCII letters');
});

t.test('two users cannot declare one link', async (t) => {
  const users = `[${['a', 'b'].map((id) => `{ id: ${id}, username: ${id}, links: { g: 1 } }`)}]`;
  t.match(await messages(t, '', { users }), 'already used by entry 1');
});
