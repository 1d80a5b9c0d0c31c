import { join, relative } from 'node:path';
import { loadConfig } from '#dist/config/load.js';
import { scratchFolder } from '../support/files.js';

export const GATEWAY = `version: 1
policies: policies
upstreams:
  orders:
    url: http://127.0.0.1:3000
`;

export const WITH_DIRECTORY = `${GATEWAY}directory: { file: directory.yaml }\n`;

export function policy(name = 'orders') {
  return `version: 1
chains:
  - name: ${name}
    match: { paths: ["/${name}/**"] }
    authenticate: public
    upstream: orders
`;
}

/**
 * Loads a small valid configuration with `files` laid over it. `found` has each finding as
 * `file:line:column code`.
 */
export async function load(t, files = {}, options = {}) {
  const folder = scratchFolder(t, {
    'gateway.yaml': GATEWAY,
    'policies/a.yaml': policy(),
    ...files,
  });
  return loadFrom(folder, options);
}

export async function loadFrom(folder, options = {}) {
  const result = await loadConfig(join(folder, 'gateway.yaml'), {
    env: {},
    lint: false,
    ...options,
  });
  const found = result.findings.map(
    ({ place, code }) => `${relative(folder, place.file)}:${place.line}:${place.column} ${code}`,
  );
  return { ...result, folder, found };
}
