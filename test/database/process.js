import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { eventually } from '../support/eventually.js';

const dist = (path) => JSON.stringify(import.meta.resolve(`#dist/${path}`));

/**
 * A process that, on `go()`, opens the database at `target`, runs `script` and closes it. It
 * must then end by itself. What it gives to `say` arrives in `said()`.
 */
export async function startProcess(t, target, script) {
  const source = `
    import { once } from 'node:events';
    import { openDatabase } from ${dist('database/open.js')};
    import ${dist('database/database.js')};
    import { DatabaseSource } from ${dist('directory/managed/source.js')};
    import { EmbeddedSessions } from ${dist('state/embedded/sessions.js')};
    const say = (value) => console.log(JSON.stringify(value));
    say('ready');
    await once(process.stdin.resume(), 'end');
    const log = { info() {}, warn: console.error, error: console.error };
    const database = await openDatabase(${JSON.stringify(target)}, { log });
    const source = new DatabaseSource(database);
    const sessions = new EmbeddedSessions(database, () => 0);
    ${script};
    await database.close();`;
  const child = spawn(process.execPath, ['--input-type=module', '-e', source], {
    env: { ...process.env, NODE_OPTIONS: '' },
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  let output = '';
  child.stdout.setEncoding('utf8').on('data', (text) => (output += text));
  const exited = once(child, 'close').then(([code]) => code);
  const kill = () => (child.kill('SIGKILL'), exited);
  t.teardown(kill);
  await eventually(() => output);
  return {
    kill,
    go: () => (child.stdin.end(), exited),
    said: () =>
      output
        .split('\n')
        .slice(1, -1)
        .map((line) => JSON.parse(line)),
  };
}
