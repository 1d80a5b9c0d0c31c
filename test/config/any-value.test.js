import fc from 'fast-check';
import t from 'tap';
import { scratchFolder, writeFiles } from '../support/files.js';
import { loadFrom } from './fixture.js';

const VALID = {
  'gateway.yaml': {
    version: 1,
    listen: { port: 80, tls: { cert: 'cert.pem', key: 'key.pem' } },
    policies: ['policies'],
    upstreams: { a: { urls: ['https://a'], identityHeaders: { 'Remote-User': 'subject' } } },
    directory: { file: 'directory.yaml' },
    authenticators: {
      users: { type: 'session', from: [{ cookie: 'c' }] },
      sso: { type: 'jwt', issuer: 'i', audience: 'a', algorithms: 'RS256', publicKey: '${KEY}' },
    },
    login: { authenticator: 'users', password: {} },
  },
  'directory.yaml': { users: [{ id: 1, username: 'a' }], apps: [{ id: 'a', secrets: ['s'] }] },
  'policies/a.yaml': {
    version: 1,
    roles: { A: { includes: ['B'] }, B: {} },
    chains: [
      {
        name: 'a',
        match: { paths: ['/a/**'] },
        authenticate: ['users'],
        upstream: 'a',
        rules: [{ path: '/a/{id}', methods: ['GET'], allow: { anyRole: ['A'] } }],
      },
    ],
    tests: [{ request: 'GET /a/1', as: { roles: ['A'] }, expect: 'allow' }],
  },
};

const STRAYS = [undefined, null, '', 'x', 0, true, '${X}', [], [null], [[]], ['${X}'], {}];
const STRAY_MAPS = [{ x: null }, { 0: 1 }, { typ: '${X}' }, { port: 1 }, { constructor: {} }];

function pathsIn(value) {
  if (typeof value !== 'object') return [[]];
  const below = Object.entries(value).flatMap(([key, child]) =>
    pathsIn(child).map((path) => [key, ...path]),
  );
  return [[], ...below];
}

t.test('any value anywhere gives either a configuration or errors in our own words', async (t) => {
  const folder = scratchFolder(t, VALID);
  t.strictSame((await loadFrom(folder, { offline: true })).found, []);

  const path = fc.constantFrom(...pathsIn(VALID).filter(({ length }) => length > 1));
  const stray = fc.constantFrom(...STRAYS, ...STRAY_MAPS);
  const property = fc.asyncProperty(path, stray, async (path, value) => {
    const files = structuredClone(VALID);
    path.slice(0, -1).reduce((parent, key) => parent[key], files)[path.at(-1)] = value;
    writeFiles(folder, files);
    const { config, findings } = await loadFrom(folder, { offline: true });
    const errors = findings.filter(({ severity }) => severity === 'error');
    const isPlain = errors.every(({ message }) => !/Invalid|undefined|\[object/.test(message));
    return isPlain && (config === undefined) === errors.length > 0;
  });
  await t.resolves(fc.assert(property, { seed: 1, numRuns: 100 }));
});
