import t from 'tap';
import { lintPolicy } from '#dist/analysis/lint/lint.js';
import { outcomeOf, policyOf } from '../../support/policy.js';

const codesOf = (policy) => lintPolicy(policy, [], []).map(({ code }) => code);
const onPublic = (allow) => policyOf([{ authenticate: 'public', rules: { path: '/{id}', allow } }]);

t.test('what needs a caller can never hold on a public chain', async (t) => {
  const whens = [
    'params.id == identity.subject',
    'params.id != identity.subject',
    '!(identity.name.startsWith(params.id))',
    'identity.claims.tenant == params.id',
    'identity.claims["tenant"].id == params.id',
    'params.id in identity.permissions',
    'identity.kind == "user" && request.method == "GET"',
    '"ROLE_ADMIN" in identity.roles || identity.subject == params.id',
    'size(identity.roles) > 0',
  ];
  for (const allow of [
    'authenticated',
    { anyRole: 'A' },
    { anyPermission: 'a', ip: '10.0.0.0/8' },
    { allPermissions: 'a' },
    ...whens.map((when) => ({ when })),
  ]) {
    t.same(codesOf(onPublic(allow)), ['impossible_condition'], JSON.stringify(allow));
    t.equal(outcomeOf(onPublic(allow), '/7'), 'forbidden');
  }
});

t.test('what an anonymous caller can meet is not reported', async (t) => {
  for (const when of [
    'identity.kind == "anonymous"',
    'identity.subject == params.id || params.id == "7"',
    '!(params.id in identity.roles)',
    '!(identity.subject == "a" && params.id == "8")',
    '!has(identity.claims.tenant) && params.id == "7"',
    '(identity.kind) != ("user") && params.id == "7"',
    'identity.claims.?tenant.orValue("7") == params.id',
    'identity.roles.all(role, role == params.id)',
  ]) {
    t.same(codesOf(onPublic({ when })), [], when);
    t.equal(outcomeOf(onPublic({ when }), '/7'), 'allow');
  }
});

t.test('an open `/shop/*` before a closed `/shop` is a warning', async (t) => {
  const open = (path) => ({ path, allow: 'anyone' });
  const closed = (path) => ({ path, allow: { anyRole: 'A' } });
  const ofRules = (...rules) => codesOf(policyOf([{ rules }]));
  t.same(ofRules(open('/shop/*'), closed('/shop')), ['open_trailing_slash']);
  t.same(ofRules(closed('/shop'), open('/shop/*')), []);
  t.same(ofRules(open('/shop/{name}'), closed('/shop')), []);
  t.same(ofRules(open('/shop/*'), closed('/**')), []);
  const chains = [
    { match: { paths: '/shop/*' }, authenticate: 'public' },
    { match: { paths: '/shop' } },
  ];
  t.same(codesOf(policyOf(chains)), ['open_trailing_slash']);
});
