import { spawn } from 'node:child_process';
import { once } from 'node:events';
import net from 'node:net';
import { eventually } from './eventually.js';
import { scratchFolder } from './files.js';
import { findProgram } from './programs.js';

const TEMP_PATHS = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
  (name) => `${name}_temp_path ${name};`,
);

/** For each proxy: its files and arguments, given the part of its configuration that matters. */
const FRONTS = {
  nginx: (server) => ({
    files: {
      conf: `daemon off; master_process off; pid pid; events {} http { access_log off; ${TEMP_PATHS.join(' ')}\n${server}}`,
    },
    args: ['-p', '.', '-c', 'conf', '-e', 'stderr'],
  }),
  caddy: (sites) => ({
    files: { Caddyfile: `{\n\tadmin off\n\tauto_https off\n}\n${sites}` },
    args: ['run', '--config', 'Caddyfile'],
  }),
  haproxy: (config) => ({ files: { conf: config }, args: ['-db', '-f', 'conf'] }),
};

export function accepts(port) {
  const socket = net.connect(port, '127.0.0.1');
  return once(socket, 'connect').then(
    () => socket.destroy(),
    () => false,
  );
}

/** Runs a real proxy, which is to listen on `port`, until the test ends. Gives its origin. */
export async function startFront(t, name, config, port) {
  const { files, args } = FRONTS[name](config);
  const cwd = scratchFolder(t, files);
  const env = { ...process.env, HOME: cwd, XDG_CONFIG_HOME: cwd, XDG_DATA_HOME: cwd };
  const child = spawn(findProgram(name), args, { cwd, env, stdio: ['ignore', 'ignore', 'pipe'] });
  let output = '';
  child.stderr.on('data', (chunk) => (output = `${output}${chunk}`.slice(-4096)));
  const closed = once(child, 'close');
  t.teardown(() => (child.kill('SIGKILL'), closed));
  await eventually(() => {
    if (child.exitCode !== null) throw new Error(`${name} ended:\n${output}`);
    return accepts(port);
  });
  return `http://127.0.0.1:${port}`;
}
