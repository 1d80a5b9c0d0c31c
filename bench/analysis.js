// How long `check` and `diff` take on many chains of five rules each, from the start of the process
// to its end.
//
//   npm run build && node bench/analysis.js [CHAINS]
import { join } from 'node:path';
import { runCli } from '../test/support/cli.js';
import { scratchFolder, writeFiles } from '../test/support/files.js';

const count = Number(process.argv[2] ?? 1000);
const ROUNDS = 3;
const cleanups = [];
const folder = scratchFolder({ teardown: (cleanup) => cleanups.push(cleanup) });

function chainOf(n) {
  const base = `/api/service${n}`;
  return {
    name: `service${n}`,
    match: { paths: [`${base}/**`] },
    authenticate: ['users'],
    upstream: 'shop',
    rules: [
      { path: `${base}/health`, methods: ['GET'], allow: 'anyone' },
      { path: `${base}/admin/**`, allow: { anyRole: ['ADMIN'] } },
      { path: `${base}/items/{id}`, methods: ['DELETE'], allow: { anyPermission: ['delete'] } },
      { path: `${base}/files/*.pdf`, methods: ['GET'], allow: 'authenticated' },
      { path: `${base}/**`, allow: { anyPermission: ['read'] } },
    ],
  };
}

function write(name, edit) {
  const policy = {
    version: 1,
    roles: {
      USER: { permissions: ['read'] },
      ADMIN: { includes: ['USER'], permissions: ['delete'] },
    },
    chains: Array.from({ length: count }, (_, n) => chainOf(n)),
  };
  edit(policy);
  writeFiles(join(folder, name), {
    'gateway.yaml': {
      version: 1,
      policies: 'policies',
      upstreams: { shop: { url: 'http://127.0.0.1:3000' } },
      authenticators: {
        users: { type: 'jwt', issuer: 'https://id.example', audience: 'shop', algorithms: 'ES256' },
      },
    },
    'policies/all.yaml': policy,
  });
  return join(folder, name, 'gateway.yaml');
}

async function measure(label, args, expected) {
  const seconds = [];
  for (let round = 0; round < ROUNDS; round++) {
    const start = performance.now();
    const { stdout, stderr } = await runCli(args);
    seconds.push((performance.now() - start) / 1000);
    if (!expected.test(stdout)) throw new Error(`${label} printed: ${stdout.slice(-500)}${stderr}`);
  }
  const [best, median] = seconds.sort((a, b) => a - b);
  console.log(`${label}: median ${median.toFixed(1)} s, best ${best.toFixed(1)} s`);
}

const EDITS = {
  'one rule': ({ chains }) => (chains[count >> 1].rules[2].allow = 'authenticated'),
  'a role that every chain uses': ({ roles }) => roles.USER.permissions.push('delete'),
  'a new last chain for every path': ({ chains }) =>
    chains.push({ name: 'rest', match: { paths: '/**' }, authenticate: 'users', upstream: 'shop' }),
};

try {
  const base = write('base', () => {});
  await measure('check', ['check', '--config', base], /is valid/);
  for (const [label, edit] of Object.entries(EDITS)) {
    await measure(`diff of ${label}`, ['diff', base, write('new', edit)], /^1 widened\.$/m);
  }
} finally {
  for (const cleanup of cleanups) cleanup();
}
