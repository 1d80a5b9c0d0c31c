import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** What a user's shell would have: nothing from the `npm run` that may have started this test. */
export const ENV = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(npm_(package|lifecycle|config_local_prefix)|NODE_OPTIONS)/.test(name),
    ),
  ),
  npm_config_prefer_offline: 'true',
};

/** Runs a shell command, and gives what it printed. */
export async function sh(command, cwd, env) {
  return (await promisify(execFile)('sh', ['-e', '-c', command], { cwd, env: { ...ENV, ...env } }))
    .stdout;
}
