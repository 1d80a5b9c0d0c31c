import { hashSync } from '@node-rs/bcrypt';
import { signRequest } from '#dist/index.js';
import { startGateway } from './gateway.js';
import { echoUpstream } from './http.js';

export const PASSWORD = 'correct horse';
export const HASH = `{bcrypt}${hashSync(PASSWORD, 4)}`;
export const SECRET = 'the-current-secret-of-the-acme-app';

export const DIRECTORY = {
  users: [
    { id: '1', username: 'ada', name: 'Ada', password: HASH, roles: ['ADMIN'] },
    { id: '2', username: 'bob', password: HASH, roles: ['ROLE_USER'] },
    { id: '3', username: 'eve', password: HASH },
  ],
  apps: [{ id: 'acme', name: 'Acme Ltd', secrets: [SECRET, 'older'], permissions: 'orders:read' }],
};

export const chain = (name, authenticate, more) => ({
  name,
  match: { paths: [`/${name}/**`] },
  authenticate,
  upstream: 'shop',
  ...more,
});

const POLICY = {
  roles: {
    USER: { permissions: ['orders:read'] },
    ADMIN: { includes: ['USER'], permissions: ['orders:delete'] },
  },
  chains: [
    chain('orders', 'users', {
      rules: [
        { path: '/orders/{id}', methods: ['DELETE'], allow: { anyRole: ['ADMIN'] } },
        { path: '/orders/**', allow: { anyPermission: ['orders:read'] } },
      ],
    }),
    chain('partner', 'partners'),
    chain('open', 'public'),
  ],
};

export const bearer = (token) => ({ authorization: `Bearer ${token}` });

/** The settings of a gateway with a session, a signature and a public chain, for `startGateway`. */
export function shopConfig(upstream, options = {}) {
  const { gateway, authenticators, chains = [], policy, directory = DIRECTORY, ...rest } = options;
  return {
    ...rest,
    gateway: {
      upstreams: { shop: { url: upstream.url, ...options.upstream } },
      directory: { file: 'directory.yaml' },
      authenticators: {
        users: { type: 'session' },
        partners: { type: 'signature' },
        ...authenticators,
      },
      login: { password: {} },
      ...gateway,
    },
    policy: { ...POLICY, chains: [...POLICY.chains, ...chains], ...policy },
    files: { 'directory.yaml': directory, ...options.files },
  };
}

/** That gateway, running in front of an upstream that echoes what it receives. */
export async function startShop(t, options) {
  const upstream = await echoUpstream(t);
  const gateway = await startGateway(t, shopConfig(upstream, options));
  const login = (username, password = PASSWORD, more = {}) =>
    gateway.send('/auth/login/password', { json: { username, password, ...more } });
  return {
    ...gateway,
    upstream,
    login,
    tokenOf: async (username) => (await login(username)).json.access_token,
    sign: (request) =>
      signRequest({
        appId: 'acme',
        secret: SECRET,
        method: 'GET',
        timestamp: Math.floor(gateway.now() / 1000),
        ...request,
      }),
  };
}

/** An answer in short, such as `401 token_expired` or `200`. */
export const outcome = ({ status, json }) => (json.code ? `${status} ${json.code}` : `${status}`);

/** The identity headers that the echoing upstream received, without their prefix. */
export const identityAt = ({ json }) =>
  Object.fromEntries(
    Object.entries(json.headers)
      .filter(([name]) => /^x.identity./.test(name))
      .map(([name, value]) => [name.slice('x-identity-'.length), value]),
  );

/** The cookies that an answer sets, as a browser would send them back. */
export const cookiesOf = ({ headers }) => ({
  cookie: headers['set-cookie'].map((line) => line.split(';')[0]).join('; '),
});

/** The audit events that a gateway has logged. */
export const auditOf = ({ logs }) => logs.filter(({ msg }) => msg === 'audit');

/** Settings for a gateway that keeps accounts in its own database, and lets anyone register. */
export const managed = (login = {}) => ({
  directory: { file: 'directory.yaml', database: 'sqlite', defaultCountry: 'CN' },
  login: { password: {}, register: { roles: ['USER'] }, ...login },
});
