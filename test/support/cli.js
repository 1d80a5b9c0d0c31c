import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';

export const CLI = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

/** Runs the built command line to its end. `env` adds to this process's environment. */
export async function runCli(args, { cwd, env = {}, input = '' } = {}) {
  const child = spawn(process.execPath, [CLI, ...args], {
    cwd,
    // The test runner's loaders would only slow the child down.
    env: { ...process.env, NODE_OPTIONS: '', ...env },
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
