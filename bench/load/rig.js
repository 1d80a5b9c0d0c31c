// Processes pinned to a core, and what Linux says they use.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { eventually } from '../../test/support/eventually.js';
import { writeFiles } from '../../test/support/files.js';
import { accepts } from '../../test/support/fronts.js';
import { findProgram } from '../../test/support/programs.js';

const CONTENDER_CORE = 0;
export const LOAD_CORE = 1;

const scratch = mkdtempSync(join(tmpdir(), 'sallyport-bench-'));
const running = new Set();
process.on('exit', () => {
  for (const child of running) child.kill('SIGKILL');
  rmSync(scratch, { recursive: true, force: true });
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

export function folderWith(files = {}) {
  const folder = mkdtempSync(join(scratch, 'run-'));
  writeFiles(folder, files);
  return folder;
}

/** Options for each Node process that starts from now on. */
export const nodeOptions = [];

export function pinned(core, program, args, options) {
  const [path, ...first] =
    program === 'node' ? [process.execPath, ...nodeOptions] : [findProgram(program)];
  if (!path) throw new Error(`The benchmark needs ${program}.`);
  const child = spawn('taskset', ['-c', core, path, ...first, ...args], options);
  running.add(child.on('exit', () => running.delete(child)));
  return child;
}

/** Starts a server in a folder of `files`, and waits until it takes connections on `port`. */
export async function serve({
  core = CONTENDER_CORE,
  program,
  args,
  files,
  port,
  stdout = 'ignore',
}) {
  const cwd = folderWith(files);
  const env = { ...process.env, HOME: cwd, XDG_CONFIG_HOME: cwd, XDG_DATA_HOME: cwd };
  const startedAt = performance.now();
  const child = pinned(core, program, args, { cwd, env, stdio: ['ignore', stdout, 'pipe'] });
  let errors = '';
  child.stderr.on('data', (chunk) => (errors = `${errors}${chunk}`.slice(-2000)));
  await eventually(() => {
    if (!running.has(child)) throw new Error(`${program} ended:\n${errors}`);
    return accepts(port);
  }, 120_000);
  const proc = (name) => readFileSync(`/proc/${child.pid}/${name}`, 'utf8');
  return {
    url: `http://127.0.0.1:${port}`,
    startSeconds: (performance.now() - startedAt) / 1000,
    /** The time that all its threads have spent on the processor, the kernel's part included. */
    cpuSeconds: () =>
      readdirSync(`/proc/${child.pid}/task`).reduce(
        (sum, task) => sum + parseInt(proc(`task/${task}/schedstat`)) / 1e9,
        0,
      ),
    megabytes: () => (Number(/VmRSS:\s*(\d+)/.exec(proc('status'))[1]) * 1024) / 1e6,
    stop: () => (child.kill('SIGKILL'), once(child, 'exit')),
  };
}
