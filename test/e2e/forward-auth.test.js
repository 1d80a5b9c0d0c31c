import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { createGateway } from '#dist/index.js';
import { scratchFolder } from '../support/files.js';
import { startFront } from '../support/fronts.js';
import { echoUpstream, send } from '../support/http.js';
import { freePort } from '../support/ports.js';
import { needs } from '../support/programs.js';
import {
  bearer,
  chain,
  cookiesOf,
  HASH,
  identityAt,
  outcome,
  PASSWORD,
  startShop,
} from '../support/shop.js';

const EXAMPLE = fileURLToPath(new URL('../../examples/forward-auth/', import.meta.url));

for (const [front, file] of [
  ['nginx', 'nginx.conf'],
  ['caddy', 'Caddyfile'],
]) {
  t.test(`the example works behind real ${front}`, needs(front), async (t) => {
    const ports = {
      SALLYPORT_PORT: '0',
      SALLYPORT_ADMIN_PORT: '0',
      SALLYPORT_FORWARD_AUTH_PORT: '0',
    };
    const env = {
      ...ports,
      CONVENTION: front,
      SALLYPORT_DATA_DIR: scratchFolder(t),
      ADA_PASSWORD_HASH: HASH,
      BOB_PASSWORD_HASH: HASH,
    };
    const gateway = await createGateway({
      config: `${EXAMPLE}gateway.yaml`,
      env,
      logTo: { write() {} },
    });
    const { url, forwardAuthUrl } = await gateway.listen();
    t.teardown(() => gateway.close());
    const service = await echoUpstream(t);
    const port = await freePort();
    const real = {
      8000: port,
      8080: new URL(url).port,
      8081: new URL(forwardAuthUrl).port,
      3000: new URL(service.url).port,
    };
    const config = readFileSync(EXAMPLE + file, 'utf8').replace(
      /(?<=:)(8000|8080|8081|3000)\b/g,
      (usual) => real[usual],
    );
    const origin = await startFront(t, front, config, port);
    const call = (path, headers, options) => send(origin, path, { headers, ...options });
    const login = (username) =>
      send(origin, '/auth/login/password', { json: { username, password: PASSWORD } });
    const [ada, bob] = [
      bearer((await login('ada')).json.access_token),
      cookiesOf(await login('bob')),
    ];

    const refused = await call('/app/page');
    t.match(refused, { status: 401, headers: { 'www-authenticate': 'Bearer' } });
    t.equal((await call('/app/page', bob, { method: 'PUT' })).status, 403);
    t.equal((await call('/elsewhere')).status, front === 'nginx' ? 403 : 404);
    t.equal((await call('/public/..;/app/page')).status, front === 'nginx' ? 403 : 400);
    t.match(await call('/app/page?a=1', { accept: 'text/html' }), {
      status: 302,
      headers: { location: `${origin}/auth/login?return_to=%2Fapp%2Fpage%3Fa%3D1` },
    });
    const disguise = {
      'x-original-uri': '/public/a',
      'x-forwarded-uri': '/public/a',
      'x-original-url': `${origin}/public/a`,
    };
    t.equal(
      (await call('/app/page', disguise)).status,
      401,
      'a client cannot choose what is checked',
    );
    t.equal(
      (
        await call(
          '/app/page',
          { ...bob, 'x-original-method': 'GET', 'x-forwarded-method': 'GET' },
          { method: 'PUT' },
        )
      ).status,
      403,
    );
    const absolute = await call('http://elsewhere.example/public/a', {
      host: new URL(origin).host,
    });
    t.equal(absolute.json.url, undefined, 'nor name two hosts');
    const naming = await call('/app/page', { ...bob, connection: 'X-Identity-Subject' });
    t.ok(naming.status === 400 || identityAt(naming).subject === '1002', 'nor drop its identity');
    t.equal(service.requests.splice(0).length, front === 'nginx' ? 1 : 0);

    const forged = Object.fromEntries(
      [
        'X-Identity-Subject',
        'x-identity-roles',
        'X_Identity_Name',
        'X-Identity_Kind',
        'X-Identity-Assertion',
        'Remote-User',
        'Remote_User',
        'X-Real-IP',
        'Forwarded',
        'X-Forwarded-Prefix',
      ].map((name) => [name, 'forged']),
    );
    const edit = await call(
      '/app/page?a=%7e',
      { ...ada, ...forged },
      { method: 'PUT', body: 'new text' },
    );
    t.has(edit.json, {
      url: '/app/page?a=%7e',
      body: 'new text',
      headers: { authorization: undefined },
    });
    t.strictSame(identityAt(edit), {
      kind: 'user',
      subject: '1001',
      name: 'Ada',
      roles: 'ADMIN',
      permissions: 'site:edit',
      source: 'users',
      assertion: '-',
    });
    t.hasStrict(identityAt(await call('/app/page', { ...bob, ...forged })), {
      subject: '1002',
      roles: '-',
    });
    t.hasStrict(identityAt(await call('/public/a', forged)), { kind: 'anonymous', subject: '-' });
    t.notMatch(JSON.stringify(service.requests), 'forged');
  });
}

/** The request that each proxy's documentation says it makes. */
const QUESTIONS = {
  nginx: (method, host, target) => [
    '/',
    { headers: { host, 'x-original-method': method, 'x-original-uri': target } },
  ],
  'ingress-nginx': (method, host, target) => [
    '/',
    { headers: { 'x-original-method': method, 'x-original-url': `https://${host}${target}` } },
  ],
  traefik: (method, host, target) => [
    '/',
    {
      headers: {
        'x-forwarded-method': method,
        'x-forwarded-proto': 'https',
        'x-forwarded-host': host,
        'x-forwarded-uri': target,
      },
    },
  ],
  envoy: (method, host, target) => [
    `/check${target}`,
    { method, headers: { host, 'content-length': '0' } },
  ],
};

async function start(t, convention, { gateway, ...options } = {}) {
  const forwardAuth = {
    port: 0,
    convention,
    prefix: convention === 'envoy' ? '/check' : undefined,
  };
  const shop = await startShop(t, { gateway: { forwardAuth, ...gateway }, ...options });
  const ask = (line, more, host = 'shop.example') => {
    const [method, target] = line.split(' ');
    const [path, question] = QUESTIONS[convention](method, host, target);
    return send(shop.forwardAuthUrl, path, {
      ...question,
      headers: { ...more, ...question.headers },
    });
  };
  return { ...shop, ask };
}

for (const convention of Object.keys(QUESTIONS)) {
  t.test(`${convention}'s request is understood`, async (t) => {
    const chains = [
      { name: 'site', match: { paths: '/site', hosts: 'a.example' }, authenticate: 'public' },
    ];
    const shop = await start(t, convention, { chains });
    const relayed = (status) => (convention.endsWith('nginx') ? 403 : status);
    const bob = bearer(await shop.tokenOf('bob'));
    t.match(await shop.ask('GET /orders/7?a=1', bob), {
      status: 200,
      text: /^$/,
      headers: { 'x-identity-subject': '2' },
    });
    t.equal(outcome(await shop.ask('DELETE /orders/7', bob)), '403 forbidden');
    t.equal(outcome(await shop.ask('GET /orders/7')), '401 credentials_missing');
    t.equal(outcome(await shop.ask('GET /open/../orders/7')), `${relayed(400)} invalid_path`);
    t.equal(outcome(await shop.ask('GET /site', {}, 'A.example:443')), '200');
    t.equal(
      outcome(await shop.ask('GET /site', { 'x-forwarded-host': 'a.example' })),
      `${relayed(404)} no_route`,
    );
    t.equal(
      outcome(await shop.ask('GET /open/1', { x_http_method_override: 'DELETE' })),
      `${relayed(400)} invalid_request`,
    );
    t.equal(
      outcome(await send(shop.forwardAuthUrl, '/open/1')),
      `${relayed(400)} invalid_request`,
      'and no other is',
    );
    t.equal(
      outcome(await shop.send('/site', { headers: { host: 'a.example' } })),
      '404 no_route',
      'nothing to proxy to',
    );
    t.match(
      shop.logs.find(({ outcome }) => outcome === 'allowed'),
      { path: '/orders/7', host: 'shop.example', subject: '2' },
    );
    t.equal(shop.upstream.requests.length, 0);
  });
}

t.test('every identity header is sent, and never empty', async (t) => {
  const directory = {
    users: [{ id: '1', username: 'ada', name: '-', password: HASH, roles: 'USER' }],
  };
  const shop = await start(t, 'traefik', {
    directory,
    upstream: { identityHeaders: { 'Remote-Email': 'claims.email' }, assertion: true },
  });
  const { headers } = await shop.ask('GET /orders/1', bearer(await shop.tokenOf('ada')));
  t.match(headers, {
    'remote-email': /^-$/,
    'x-identity-name': '%2D',
    'x-identity-assertion': /^ey/,
  });
});

t.test('a signature passes only where there is no body', async (t) => {
  const shop = await start(t, 'traefik');
  const signed = async (method, more) =>
    outcome(
      await shop.ask(`${method} /partner/1`, {
        ...shop.sign({ method, url: '/partner/1' }),
        ...more,
      }),
    );
  t.equal(await signed('GET'), '200');
  t.equal(await signed('POST'), '401 signature_invalid');
  t.equal(await signed('GET', { 'content-type': 'application/json' }), '401 signature_invalid');
});

t.test("a dialect's HTTP 200 error is never the answer", async (t) => {
  const gateway = { login: { password: {}, dialects: [{ preset: 'vue-element-admin' }] } };
  const shop = await start(t, 'traefik', {
    gateway,
    chains: [chain('vue', 'users', { errors: 'vue-element-admin' })],
  });
  t.equal((await shop.send('/vue/1')).status, 200);
  t.equal(outcome(await shop.ask('GET /vue/1')), '401 credentials_missing');
});

t.test(
  "an address rule passes on neither an untrusted proxy's word nor its own address",
  async (t) => {
    const chains = [
      chain('inside', 'public', {
        rules: [{ path: '/**', allow: { ip: ['127.0.0.0/8', '192.0.2.0/24'] } }],
      }),
    ];
    const from = async (shop, ip) =>
      (await shop.ask('GET /inside/1', { 'x-forwarded-for': ip })).status;
    t.equal(await from(await start(t, 'nginx', { chains }), '192.0.2.1'), 403);
    const trusting = await start(t, 'nginx', { chains, gateway: { trustedProxies: '127.0.0.1' } });
    t.strictSame(
      [await from(trusting, '192.0.2.1'), await from(trusting, '198.51.100.1')],
      [200, 403],
    );
  },
);

t.test('a chain needs its upstream unless there is forward-auth', async (t) => {
  await t.rejects(
    startShop(t, { chains: [chain('a', 'public', { upstream: undefined })] }),
    /`upstream` is missing/,
  );
});

t.test('a granted preflight is allowed as anonymous, but not with a method override', async (t) => {
  const shop = await start(t, 'traefik', {
    chains: [chain('spa', 'users', { cors: { origins: 'https://app.example' } })],
  });
  const preflight = { origin: 'https://app.example', 'access-control-request-method': 'GET' };
  t.match(await shop.ask('OPTIONS /spa/1', preflight), {
    status: 200,
    headers: { 'x-identity-kind': 'anonymous' },
  });
  t.equal(
    outcome(await shop.ask('OPTIONS /spa/1', { ...preflight, 'x-http-method-override': 'DELETE' })),
    '400 invalid_request',
  );
});
