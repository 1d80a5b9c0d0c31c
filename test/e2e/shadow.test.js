import t from 'tap';
import { eventually } from '../support/eventually.js';
import { send } from '../support/http.js';
import { bearer, chain, outcome, startShop } from '../support/shop.js';

async function start(t, live, candidate) {
  const shop = await startShop(t, {
    gateway: { shadow: { policies: 'candidate' } },
    policy: { chains: live },
    files: { 'candidate/policy.yaml': { version: 1, ...candidate } },
  });
  const status = async () => (await send(shop.adminUrl, '/status')).json;
  const total = (counts) => Object.values(counts).reduce((a, b) => a + b);
  return {
    ...shop,
    status,
    counts: (expected) =>
      eventually(async () => {
        const { shadow } = await status();
        return total(shadow) >= expected && shadow;
      }),
    disagreements: () => shop.logs.filter(({ msg }) => msg.includes('disagree')),
  };
}

t.test('the live policy is enforced, and disagreements are logged and counted', async (t) => {
  const forAdmins = (name) =>
    chain(name, 'users', { rules: [{ path: '/**', allow: { anyRole: 'ADMIN' } }] });
  const shop = await start(
    t,
    [forAdmins('admin'), chain('docs', 'public'), chain('api', 'public')],
    {
      roles: { USER: { includes: 'ADMIN' } },
      chains: [
        forAdmins('admin'),
        chain('docs', 'users'),
        chain('api', 'public', { stripPrefix: '/api' }),
      ],
    },
  );
  const bob = { headers: bearer(await shop.tokenOf('bob')) };
  t.equal(outcome(await shop.send('/admin/1', bob)), '403 forbidden');
  t.equal(outcome(await shop.send('/docs/1?secret=hidden')), '200');
  t.equal(
    outcome(await shop.send('/docs/1', bob)),
    '200',
    'a token that the live chain never read',
  );
  t.equal((await shop.send('/api/1')).json.url, '/api/1');
  t.equal(outcome(await shop.send('/admin/1')), '401 credentials_missing');

  t.strictSame(await shop.counts(5), {
    same: 2,
    widened: 1,
    narrowed: 1,
    rerouted: 1,
    undecided: 0,
  });
  t.match(shop.disagreements(), [
    {
      result: 'widened',
      live: { status: 403, subject: '2' },
      shadow: { allowed: true, rule: '/**', at: /candidate/ },
    },
    { result: 'narrowed', path: '/docs/1', shadow: { code: 'credentials_missing' } },
    { result: 'rerouted', live: { path: '/api/1' }, shadow: { path: /^\/1$/ } },
  ]);
  t.notMatch(JSON.stringify(shop.logs), 'hidden');
  t.equal(shop.upstream.requests.length, 3);
});

t.test('no nonce and no rate limit is spent for the shadow', async (t) => {
  const limited = chain('partner', 'partners', {
    rateLimit: [
      { max: 2, per: '1h' },
      { max: 3, per: '1h', by: 'ip' },
    ],
  });
  const shop = await start(t, [limited, chain('hook', 'public'), chain('later', 'partners')], {
    chains: [limited, chain('hook', 'partners'), chain('later', 'partners')],
  });
  const signed = async (url, nonce) =>
    outcome(await shop.send(url, { headers: shop.sign({ url, nonce }) }));
  t.strictSame(
    [await signed('/partner/1'), await signed('/partner/1'), await signed('/partner/1')],
    ['200', '200', '429 rate_limited'],
  );
  t.equal(await signed('/hook/1', 'one-nonce'), '200');
  t.equal(outcome(await shop.send('/hook/1')), '200');
  t.strictSame(await shop.counts(5), {
    same: 2,
    widened: 0,
    narrowed: 1,
    rerouted: 0,
    undecided: 2,
  });
  t.equal(await signed('/later/1', 'one-nonce'), '200');
});

t.test('a mistake in the candidate turns the shadow off, and nothing else', async (t) => {
  const shop = await start(t, [chain('open', 'public')], { chains: [chain('open', 'nobody')] });
  t.equal(outcome(await shop.send('/open/1')), '200');
  t.match(
    (await shop.status()).configuration.warnings.join('\n'),
    /shadow policies are off: unknown authenticator/,
  );
  await shop.reload({ 'candidate/policy.yaml': { version: 1, chains: [chain('open', 'users')] } });
  await shop.send('/open/1');
  t.hasStrict(await shop.counts(1), { same: 0, narrowed: 1 });
});
