import t from 'tap';
import { WorkQueue } from '#dist/directory/passwords/work-queue.js';

t.test('jobs beyond the bound are refused, and a failure frees its place', async (t) => {
  const queue = new WorkQueue(1, 1);
  let fail;
  const running = queue.run(() => new Promise((_resolve, reject) => (fail = reject)));
  const waiting = queue.run(async () => 'second');
  await t.rejects(
    queue.run(async () => 'third'),
    { refusal: { code: 'overloaded' } },
  );
  fail(new Error('first'));
  await t.rejects(running, /first/);
  t.equal(await waiting, 'second');
  t.equal(await queue.run(async () => 'fourth'), 'fourth');
});
