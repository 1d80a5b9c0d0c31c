import { fork } from 'node:child_process';
import { once } from 'node:events';

let host;
let turn = Promise.resolve();

function startHost() {
  const child = fork(new URL('warm-cli-host.js', import.meta.url), {
    env: { ...process.env, NODE_OPTIONS: '' },
    execArgv: [],
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
  });
  const ended = once(child, 'exit').then(([code, signal]) => {
    throw new Error(`The process that runs commands ended with ${signal ?? code}.`);
  });
  return { child, ended };
}

async function ask(command) {
  const { child, ended } = (host ??= startHost());
  const handles = [child, child.channel];
  for (const handle of handles) handle.ref();
  child.send(command);
  const [result] = await Promise.race([once(child, 'message'), ended]);
  for (const handle of handles) handle.unref();
  return result;
}

/**
 * Like `runCli`, but the commands of a test file take turns in one other process, because loading
 * the modules is most of what a command costs. What concerns real pipes or signals needs `runCli`.
 */
export function runWarm(args, { cwd = process.cwd(), input = '' } = {}) {
  return (turn = turn.then(() => ask({ args, cwd, input })));
}
