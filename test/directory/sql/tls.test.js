import { chownSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { ReferencedFile } from '#dist/core/referenced-file.js';
import { needsOpenssl, selfSigned } from '../../support/certificates.js';
import { eventually } from '../../support/eventually.js';
import { needsMariadb, startMariadb } from '../../support/mariadb.js';
import { needsPostgres, queryPostgres, startPostgres } from '../../support/postgres.js';
import { open, unavailable } from './open.js';

async function mariadb(t, tls) {
  return (await startMariadb(t, { tls })).database();
}

async function postgres(t, { cert, key }) {
  const url = await (await startPostgres(t)).database();
  const [{ data_directory: folder }] = await queryPostgres(url, 'SHOW data_directory');
  const { uid, gid } = statSync(folder);
  for (const [name, pem] of Object.entries({ 'server.crt': cert, 'server.key': key })) {
    writeFileSync(join(folder, name), pem, { mode: 0o600 });
    chownSync(join(folder, name), uid, gid);
  }
  await queryPostgres(url, 'ALTER SYSTEM SET ssl = on');
  await queryPostgres(url, 'SELECT pg_reload_conf()');
  await eventually(async () => (await queryPostgres(url, 'SHOW ssl'))[0].ssl === 'on');
  return url;
}

for (const [start, needs] of [
  [postgres, needsPostgres],
  [mariadb, needsMariadb],
]) {
  const options = { skip: needs.skip || needsOpenssl.skip, timeout: 180_000 };
  t.test(`${start.name}: the certificate and its name are verified`, options, async (t) => {
    const lookUp = async (url, { cert } = {}) => {
      const tls = { ca: cert && new ReferencedFile('ca.pem', cert) };
      const app = "SELECT lower(:id) AS id, 'x' AS secret";
      return (await open(t, url, { app }, { tls })).source.app('acme');
    };
    const right = selfSigned(t, 'IP:127.0.0.1');
    const url = await start(t, right);
    t.equal((await lookUp(url, right)).id, 'acme');
    await t.rejects(lookUp(url), unavailable(/self.signed/));

    const misnamed = selfSigned(t, 'DNS:localhost');
    await t.rejects(lookUp(await start(t, misnamed), misnamed), unavailable(/does not match/));
  });
}
