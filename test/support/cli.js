import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';

export const CLI = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

/** The test runner forces its loaders on every child, and they would only slow this one down. */
export function spawnCli(args, options) {
  return spawn('env', ['NODE_OPTIONS=', process.execPath, CLI, ...args], options);
}

/** Runs the built command line to its end. `env` adds to this process's environment. */
export async function runCli(args, { cwd, env = {}, input = '' } = {}) {
  const child = spawnCli(args, {
    cwd,
    env: { ...process.env, ...env },
  });
  // A command may end without reading its input.
  child.stdin.on('error', () => {}).end(input);
  const [stdout, stderr, [code]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ]);
  return { code, stdout, stderr };
}
