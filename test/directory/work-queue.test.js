import t from 'tap';
import { WorkQueue } from '#dist/directory/passwords/work-queue.js';

t.test('jobs beyond the bound are refused, and a failure frees its place', async (t) => {
  const queue = new WorkQueue(1, 1);
  let fail;
  const running = queue.run('a', () => new Promise((_resolve, reject) => (fail = reject)));
  const waiting = queue.run('a', async () => 'second');
  await t.rejects(
    queue.run('b', async () => 'third'),
    { refusal: { code: 'overloaded' } },
  );
  fail(new Error('first'));
  await t.rejects(running, /first/);
  t.equal(await waiting, 'second');
  t.equal(await queue.run('a', async () => 'fourth'), 'fourth');
});

t.test("one caller's flood neither keeps another out nor holds it up", async (t) => {
  const queue = new WorkQueue(1, 4);
  const order = [];
  const jobs = ['a', 'a', 'a', 'a', 'a', 'a', 'b'].map((caller) =>
    queue.run(caller, async () => order.push(caller)),
  );
  await Promise.allSettled(jobs);
  t.strictSame(order, ['a', 'a', 'b', 'a', 'a']);
});
