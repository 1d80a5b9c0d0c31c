import { setImmediate } from 'node:timers/promises';
import t from 'tap';
import { Prolongations } from '#dist/sessions/prolongations.js';

/** A store whose writes end when the test says so. */
function start() {
  const writes = [];
  const warnings = [];
  const touch = (ends) => new Promise((resolve, reject) => writes.push({ ends, resolve, reject }));
  const prolongations = new Prolongations({ touch }, { warn: (fields) => warnings.push(fields) });
  const use = (id) => {
    const session = { id, endsAt: 1 };
    prolongations.add(session, 2);
    return session;
  };
  const confirm = (ends = writes.at(-1).ends) => (writes.at(-1).resolve(ends), setImmediate());
  return { writes, warnings, use, confirm };
}

t.test('uses during a write share the next one, each session once', async (t) => {
  const { writes, use, confirm } = start();
  for (const id of ['a', 'b', 'a', 'c', 'b']) use(id);
  await confirm();
  await confirm();
  use('a');
  t.strictSame(
    writes.map(({ ends }) => [...ends.keys()]),
    [['a'], ['b', 'c'], ['a']],
  );
});

t.test('a session takes only the end that the store confirms', async (t) => {
  const { use, confirm } = start();
  const sessions = ['a', 'capped', 'revoked'].map(use);
  const ends = () => sessions.map(({ endsAt }) => endsAt);
  await confirm();
  t.strictSame(ends(), [2, 1, 1]);
  await confirm(new Map([['capped', 1.5]]));
  t.strictSame(ends(), [2, 1.5, 0]);
});

t.test('a failed write is logged, prolongs nothing, and the next use asks again', async (t) => {
  const { writes, warnings, use } = start();
  const session = use('a');
  writes[0].reject(new Error('the disk is full'));
  await setImmediate();
  t.equal(session.endsAt, 1);
  t.strictSame(warnings, [{ sessions: 1, reason: 'the disk is full' }]);
  use('a');
  t.equal(writes.length, 2);
});

t.test('a stalled store leaves a bounded queue, which goes out in bounded writes', async (t) => {
  const { writes, use, confirm } = start();
  for (let i = 0; i < 60_000; i++) use(`${i}`);
  for (let done = 0; done < writes.length; done++) await confirm();
  const sizes = writes.map(({ ends }) => ends.size);
  t.equal(Math.max(...sizes), 500);
  t.equal(
    sizes.reduce((sum, size) => sum + size),
    50_000,
  );
});
