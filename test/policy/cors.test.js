import t from 'tap';
import { allowsOrigin, corsHeaders, preflightHeaders, preflightOf } from '#dist/policy/cors.js';
import { policyOf, requestOf } from '../support/policy.js';

const APP = 'https://app.test';
const chainWith = (cors) => policyOf([{ cors }]).chains[0];
const from = (origin) => requestOf('/', { headers: { origin } });
const preflight = (method, names, origin = APP) =>
  requestOf('OPTIONS /a', {
    headers: {
      origin,
      'access-control-request-method': method,
      'access-control-request-headers': names,
    },
  });

t.test('origins match by scheme, host and port', async (t) => {
  const chain = chainWith({ origins: ['HTTPS://App.test:443/', 'https://*.b.test', 'ionic://x'] });
  for (const origin of [APP, 'https://a.b.test', 'https://x.a.b.test', 'ionic://x']) {
    t.ok(allowsOrigin(chain, origin), origin);
  }
  for (const origin of [
    ...['http://app.test', 'https://app.test:8443', 'https://app.test.evil.test', 'null'],
    ...['https://b.test', 'https://evilb.test', 'https://evil.test/.b.test', 'https://.b.test'],
  ]) {
    t.notOk(allowsOrigin(chain, origin), origin);
  }
  t.notOk(allowsOrigin(chainWith(undefined), APP));
});

t.test('only OPTIONS with an origin and an announced method is a preflight', async (t) => {
  t.has(preflightOf(preflight('PUT')), { method: 'PUT', target: '/a' });
  t.equal(preflightOf(preflight(undefined)), undefined);
  t.equal(preflightOf({ ...preflight('PUT'), method: 'GET' }), undefined);
  const headers = { 'access-control-request-method': 'PUT' };
  t.equal(preflightOf(requestOf('OPTIONS /a', { headers })), undefined);
});

t.test('a preflight is granted what it asks for, if all of it is allowed', async (t) => {
  const chain = chainWith({ origins: APP, credentials: true, methods: 'put', headers: 'X-A' });
  t.strictSame(preflightHeaders(chain, preflight('PUT', 'X-a')), {
    vary: 'Origin, Access-Control-Request-Method, Access-Control-Request-Headers',
    'access-control-allow-origin': APP,
    'access-control-allow-credentials': 'true',
    'access-control-allow-methods': 'PUT',
    'access-control-allow-headers': 'x-a',
    'access-control-max-age': '600',
  });
  t.equal(preflightHeaders(chain, preflight('DELETE')), undefined);
  t.equal(preflightHeaders(chain, preflight('PUT', 'x-a, x-b')), undefined);
  t.equal(preflightHeaders(chain, preflight('PUT', '', 'https://evil.test')), undefined);
  t.ok(preflightHeaders(chainWith({ origins: APP }), preflight('DELETE', 'x-b')));
});

t.test('answers vary by origin whether or not it is allowed', async (t) => {
  const chain = chainWith({ origins: APP, exposeHeaders: 'ETag' });
  t.strictSame(corsHeaders(chain, from(APP)), {
    vary: 'Origin',
    'access-control-allow-origin': APP,
    'access-control-expose-headers': 'etag',
  });
  t.strictSame(corsHeaders(chain, from('https://evil.test')), { vary: 'Origin' });
  t.strictSame(corsHeaders(chain, from(undefined)), { vary: 'Origin' });
  t.equal(corsHeaders(chainWith({ origins: '*' }), from(APP))['access-control-allow-origin'], '*');
  t.equal(corsHeaders(chainWith(undefined), from(APP)), undefined);
});
