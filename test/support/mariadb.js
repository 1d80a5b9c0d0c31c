import { execFile, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import mysql from 'mysql2/promise';
import { eventually } from './eventually.js';
import { writeFiles } from './files.js';
import { freePort } from './ports.js';
import { findProgram, needs } from './programs.js';
import { suspend } from './suspend.js';

export const needsMariadb = needs('mariadb-install-db', 'mariadbd');

/** Runs SQL on a connection of its own, and gives the rows. */
export async function queryMariadb(url, text, values) {
  const connection = await mysql.createConnection({ uri: url, multipleStatements: true });
  try {
    return (await connection.query(text, values))[0];
  } finally {
    await connection.end();
  }
}

/**
 * A throwaway server on loopback, until `t` ends, with the methods of `startPostgres`. Its own zone
 * is not UTC, so that a test notices what depends on it. `tls` is a `{ cert, key }` to offer.
 */
export async function startMariadb(t, { tls } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'sallyport-mariadb-'));
  const password = randomBytes(12).toString('hex');
  const port = await freePort();
  const urlOf = (name) => `mysql://owner:${password}@127.0.0.1:${port}/${name}`;
  const common = [
    '--no-defaults',
    `--datadir=${folder}/data`,
    // At its start, a server deletes every temporary table that it finds there.
    `--tmpdir=${folder}`,
    `--user=${userInfo().username}`,
    '--skip-name-resolve',
    '--innodb-log-file-size=4M',
    '--innodb-flush-log-at-trx-commit=0',
  ];
  let server;
  let databases = 0;

  const isRunning = () => server?.exitCode === null && server.signalCode === null;

  async function start() {
    if (isRunning()) return;
    const args = [
      ...common,
      '--bind-address=127.0.0.1',
      `--port=${port}`,
      `--socket=${folder}/socket`,
      `--init-file=${folder}/init.sql`,
      '--default-time-zone=-03:00',
      ...(tls ? [`--ssl-cert=${folder}/cert`, `--ssl-key=${folder}/key`] : ['--skip-ssl']),
    ];
    server = spawn(findProgram('mariadbd'), args, { stdio: ['ignore', 'ignore', 'pipe'] });
    let output = '';
    server.stderr.on('data', (text) => (output = (output + text).slice(-4000)));
    await eventually(() => {
      if (!isRunning()) throw new Error(`MariaDB did not start:\n${output}`);
      return queryMariadb(urlOf('mysql'), 'select 1').catch(() => false);
    });
  }

  async function stop() {
    if (!isRunning()) return;
    thaw();
    server.kill('SIGTERM');
    await once(server, 'exit');
  }

  const freeze = () => suspend(server.pid);
  const thaw = () => server.kill('SIGCONT');

  /** Makes an empty database that ignores case and accents, as most do, and gives its URL. */
  async function database() {
    const name = `test_${++databases}`;
    await queryMariadb(urlOf('mysql'), `create database ${name} collate utf8mb4_general_ci`);
    return urlOf(name);
  }

  t.teardown(async () => {
    await stop();
    rmSync(folder, { recursive: true, force: true });
  });
  writeFiles(folder, {
    ...tls,
    'init.sql': `grant all on *.* to owner@'127.0.0.1' identified by '${password}';\n`,
  });
  await promisify(execFile)(findProgram('mariadb-install-db'), [...common, '--skip-test-db']);
  await start();
  return { port, password, database, start, stop, freeze, thaw };
}
