import { scratchFolder } from './files.js';
import { gatewayFiles } from './gateway.js';
import { runWarm } from './warm-cli.js';

const GATEWAY = {
  upstreams: {
    shop: { url: 'http://127.0.0.1:3000/v1/', identityHeaders: { 'X-Plan': 'claims.plan' } },
    hidden: { url: '${SALLYPORT_TEST_UNSET}', assertion: true },
  },
  directory: { file: 'directory.yaml' },
  authenticators: { users: { type: 'session' }, partners: { type: 'signature' } },
  login: { password: {} },
};

/** Ten lines: the chains are on lines 4, 9 and 10, and the rules on 6 to 8. */
export const POLICY = `version: 1
roles: { USER: { permissions: [read] }, ADMIN: { includes: [USER] }, GUEST: {} }
chains:
  - { name: orders, match: { paths: ["/api/**"] }, authenticate: users, upstream: shop,
      stripPrefix: /api, rateLimit: { max: 5, per: 1m }, rules: [
      { path: /api/admin/**, allow: { anyRole: ADMIN } },
      { path: "/api/orders/{id}", methods: DELETE, allow: { anyRole: ADMIN, ip: 10.0.0.0/8 } },
      { path: /api/**, methods: GET, allow: { anyPermission: read } } ] }
  - { name: partner, match: { paths: /p/**, hosts: "*.example" }, authenticate: partners, upstream: hidden }
  - { name: open, match: { paths: [/p/**, /open], methods: GET }, authenticate: public, upstream: shop }
`;

/** Runs commands on a configuration with this policy, and a variable that is not set. */
export function offlineCli(t, policy = POLICY) {
  const files = { 'policies/policy.yaml': policy, 'directory.yaml': { users: [] } };
  const cwd = scratchFolder(t, gatewayFiles({ gateway: GATEWAY, files }));
  const run = (...args) => runWarm(args, { cwd });
  const json = async (...args) => JSON.parse((await run(...args, '--json')).stdout);
  return { run, json };
}
