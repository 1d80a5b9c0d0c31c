import { once } from 'node:events';
import { spawnCli } from './cli.js';
import { eventually } from './eventually.js';

/** Runs a command of the built CLI until the test ends. */
export function startCli(t, args, { cwd, env = {} } = {}) {
  return watch(
    t,
    spawnCli(args, { cwd, env: { ...process.env, ...env }, stdio: ['ignore', 'pipe', 'pipe'] }),
  );
}

/** Follows a child process, and ends it with the test. `waitFor` gives a match in its output. */
export function watch(t, child) {
  let output = '';
  let hasEnded = false;
  child.stdout.setEncoding('utf8').on('data', (text) => (output += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output += text));
  const exited = once(child, 'close').then(([code]) => ((hasEnded = true), code));
  const stop = (signal) => (child.kill(signal), exited);
  t.teardown(() => stop('SIGKILL'));
  return {
    child,
    exited,
    stop,
    output: () => output,
    waitFor: (pattern) =>
      eventually(() => {
        const match = pattern.exec(output);
        if (!match && hasEnded) throw new Error(`ended before printing ${pattern}:\n${output}`);
        return match;
      }),
  };
}

/** `sallyport serve` on the `gateway.yaml` in `cwd`, once it listens. */
export async function startServe(t, cwd, env) {
  const running = startCli(t, ['serve'], { cwd, env });
  const { url, adminUrl } = JSON.parse((await running.waitFor(/^.*"listening".*$/m))[0]);
  return { ...running, url, adminUrl };
}
