import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from './files.js';

/** Options for a test that makes certificates: it skips without openssl, except in CI. */
export const needsOpenssl = {
  skip: !process.env.CI && spawnSync('openssl', ['version']).error ? 'needs openssl' : false,
};

/** A self-signed certificate for `names`, such as `IP:127.0.0.1`. It is its own authority. */
export function selfSigned(t, names) {
  const cwd = scratchFolder(t);
  const command =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test ' +
    `-addext subjectAltName=${names} -keyout key.pem -out cert.pem`;
  execFileSync('openssl', command.split(' '), { cwd, stdio: 'pipe' });
  const read = (name) => readFileSync(join(cwd, name), 'utf8');
  return { cert: read('cert.pem'), key: read('key.pem') };
}
