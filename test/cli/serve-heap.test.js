import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import t from 'tap';

// The tag is a digest of V8's flags. V8 complains on standard error of one that it does not know.
const PROGRAM = `
import { cachedDataVersionTag } from 'node:v8';
import { tuneHeap } from '${import.meta.resolve('#dist/cli/heap.js')}';
tuneHeap();
console.log(cachedDataVersionTag());`;

async function run(options, program = PROGRAM) {
  const args = [...options, '--input-type=module', '-e', program];
  return promisify(execFile)(process.execPath, args, { env: {} });
}
const untuned = (options) => run(options, PROGRAM.replace('tuneHeap();', ''));

t.test("this Node's V8 knows the gateway's heap settings", async (t) => {
  const tuned = await run([]);
  t.equal(tuned.stderr, '');
  t.not(tuned.stdout, (await untuned([])).stdout);
});

t.test("Node's own options win, in either spelling", async (t) => {
  const options = ['--allocation-site-pretenuring', '--heap_growing_percent=200'];
  t.equal((await run(options)).stdout, (await untuned(options)).stdout);
});
