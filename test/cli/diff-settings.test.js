import { join } from 'node:path';
import t from 'tap';
import { diffPolicies } from '#dist/analysis/diff/diff.js';
import { sideOf } from '#dist/cli/diff/side.js';
import { loadOffline } from '#dist/cli/load-offline.js';
import { scratchFolder } from '../support/files.js';

const [SECRET, OTHER] = ['s', 'o'].map((letter) => letter.repeat(40));
const GITHUB = { type: 'github', clientId: 'id', clientSecret: SECRET };

function load(t, { accounts = {}, allow = 'authenticated', ...more }) {
  const chain = { name: 'shop', match: { paths: '/**' }, authenticate: 'users', upstream: 'shop' };
  const folder = scratchFolder(t, {
    'gateway.yaml': {
      version: 1,
      policies: 'policy.yaml',
      publicUrl: 'https://shop.test',
      upstreams: { shop: { url: 'http://shop.test' } },
      authenticators: { users: { type: 'session' } },
      directory: { file: 'accounts.yaml', database: 'sqlite' },
      ...more,
    },
    'accounts.yaml': { users: [], ...accounts },
    'policy.yaml': { version: 1, chains: [{ ...chain, rules: [{ path: '/a', allow }] }] },
  });
  return loadOffline(join(folder, 'gateway.yaml')).then(sideOf);
}

async function changesOf(t, before, after) {
  const diff = diffPolicies({ before: await load(t, before), after: await load(t, after) });
  return { reviews: diff.needsReview.map(({ reason }) => reason), notes: diff.changed };
}

/** The step from `less` to `more` needs review, and the step back is only named. */
async function opens(t, less, more, reason) {
  t.same((await changesOf(t, less, more)).reviews, [reason]);
  const back = await changesOf(t, more, less);
  t.same([back.reviews, back.notes.length], [[], 1], `the reverse of: ${reason}`);
}

const login = (more) => ({ login: { password: {}, ...more } });
const github = (more) => login({ providers: { hub: { ...GITHUB, ...more } } });
const app = (more) => ({ accounts: { apps: [{ id: 'acme', secrets: [SECRET], ...more }] } });
const user = (more) => ({ accounts: { users: [{ id: '1', username: 'ada', ...more }] } });

t.test('a new way to log in, or to get a role, needs review', async (t) => {
  await opens(
    t,
    login(),
    login({ register: { roles: 'USER' } }),
    'registration is new, with role USER',
  );
  await opens(
    t,
    login({ register: {} }),
    login({ register: { roles: 'A' } }),
    'registration gains role A',
  );
  await opens(t, { login: { providers: { hub: GITHUB } } }, github(), 'login by password is new');
  await opens(t, login(), github(), 'the login provider hub is new, with firstLogin: create');
  await opens(t, github(), github({ roles: ['A'] }), 'the login provider hub gains role A');
  await opens(
    t,
    github(),
    github({ roleMapping: [{ claim: 'team', value: 'ops', roles: ['A'] }] }),
    'the login provider hub gains role A where team is ops',
  );
  await opens(
    t,
    github({ firstLogin: 'refuse' }),
    github(),
    'the login provider hub gains firstLogin: create',
  );
  await opens(t, { directory: { file: 'accounts.yaml' } }, {}, 'the managed database is new');
});

t.test("a provider's identity needs review, and its tuning does not", async (t) => {
  t.same(await changesOf(t, github(), github({ clientId: 'other', clientSecret: OTHER })), {
    reviews: ['the login provider hub has other settings (clientId)'],
    notes: ['the login provider hub has other settings (clientSecret)'],
  });
});

t.test('what the directory file adds needs review', async (t) => {
  await opens(t, {}, app({ roles: 'A' }), 'the app acme is new, with role A, a secret');
  await opens(t, app(), app({ permissions: ['p'] }), 'the app acme gains permission p');
  await opens(t, app(), app({ secrets: [SECRET, OTHER] }), 'the app acme gains another secret');
  await opens(
    t,
    app({ secrets: [{ value: SECRET, expiresAt: '2030-01-01' }] }),
    app(),
    'the app acme has a secret that expires later, or never',
  );
  await opens(t, app({ disabled: true }), app(), 'the app acme is no longer disabled');
  await opens(
    t,
    app({ allowedAddresses: '10.0.0.0/8' }),
    app(),
    'the app acme may call from more addresses, such as 203.0.113.1',
  );
  await opens(t, user({ locked: true }), user(), 'the user 1 is no longer locked');
  await opens(t, user({ expiresAt: '2030-01-01' }), user(), 'the user 1 expires later, or never');
  await opens(t, user(), user({ phone: '+8613800000000' }), 'the user 1 gains a phone number');
});

t.test('a credential counts by its value, or by its text while that is unset', async (t) => {
  const secret = (secrets) => app({ secrets });
  const none = { reviews: [], notes: [] };
  t.same(await changesOf(t, secret(SECRET), secret([{ value: SECRET }])), none);
  t.same(await changesOf(t, secret('${UNSET_A}'), secret(['${UNSET_A}'])), none);
  for (const pair of [
    [SECRET, OTHER],
    ['${UNSET_A}', '${UNSET_B}'],
  ]) {
    t.same(await changesOf(t, ...pair.map(secret)), {
      reviews: ['the app acme gains another secret'],
      notes: ['the app acme loses a secret'],
    });
  }
  const file = (name) => ({ directory: { file: name } });
  t.match(await changesOf(t, file('${UNSET_A}'), file('${UNSET_B}')), {
    reviews: [/directory file/],
  });
});

t.test('more trusted proxies need review where the address decides', async (t) => {
  const trustedProxies = ['10.0.0.0/8'];
  for (const base of [
    { allow: { ip: ['192.0.2.0/24'] } },
    { allow: { when: "request.ip == '192.0.2.1'" } },
    app({ allowedAddresses: '192.0.2.0/24' }),
  ]) {
    await opens(
      t,
      base,
      { ...base, trustedProxies },
      'trustedProxies holds more addresses, such as 10.0.0.1',
    );
  }
  t.same(await changesOf(t, {}, { trustedProxies }), {
    reviews: [],
    notes: ['trustedProxies changed'],
  });
});
