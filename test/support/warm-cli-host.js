// The other side of `runWarm`. It ends when the test's process does.
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { CLI } from './cli.js';

const MAIN = import.meta.resolve('#dist/cli/main.js');
let runs = 0;

process.on('message', async ({ args, cwd, input }) => {
  const output = { stdout: '', stderr: '' };
  for (const name of Object.keys(output)) {
    process[name].removeAllListeners('error').write = (text) => ((output[name] += text), true);
  }
  const stdin = Readable.from([Buffer.from(input)]);
  Object.defineProperty(process, 'stdin', { value: stdin, configurable: true });
  process.argv = [process.execPath, CLI, ...args];
  process.exitCode = 0;
  process.chdir(cwd);

  // A command is over when its own process would end: one that leaves something open hangs here too.
  process.channel.unref();
  await Promise.all([import(`${MAIN}?${runs++}`), once(process, 'beforeExit')]);
  process.channel.ref();
  process.send({ code: process.exitCode, ...output });
});

process.on('disconnect', () => process.exit());
