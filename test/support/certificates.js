import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from './files.js';
import { findProgram, needs } from './programs.js';

export const needsOpenssl = needs('openssl');

/** A self-signed certificate for `names`, such as `IP:127.0.0.1`. It is its own authority. */
export function selfSigned(t, names) {
  const cwd = scratchFolder(t);
  const command =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test ' +
    `-addext subjectAltName=${names} -keyout key.pem -out cert.pem`;
  execFileSync(findProgram('openssl'), command.split(' '), { cwd, stdio: 'pipe' });
  const read = (name) => readFileSync(join(cwd, name), 'utf8');
  return { cert: read('cert.pem'), key: read('key.pem') };
}
