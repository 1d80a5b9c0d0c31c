import { setImmediate } from 'node:timers/promises';
import t from 'tap';
import { Prolongations } from '#dist/sessions/prolongations.js';
import { eventually } from '../support/eventually.js';

const [SOON, FAR, WANTED] = [5000, 60_000, 90_000];

/** A store whose writes end when the test says so, and a clock that stands still. */
function start() {
  const [writes, warnings, time] = [[], [], { now: 0 }];
  const touch = (ends) => new Promise((resolve, reject) => writes.push({ ends, resolve, reject }));
  const log = { warn: (fields) => warnings.push(fields) };
  const prolongations = new Prolongations({ store: { touch }, log, clock: () => time.now });
  const use = (id, endsAt = FAR) => {
    const session = { id, endsAt };
    prolongations.add(session, WANTED);
    return session;
  };
  const confirm = (ends = writes.at(-1).ends) => (writes.at(-1).resolve(ends), setImmediate());
  const written = () => writes.map(({ ends }) => [...ends.keys()].join(''));
  return { prolongations, writes, written, warnings, time, use, confirm };
}

t.test('the first use is written at once, and those just after it share a write', async (t) => {
  const { written, use, confirm } = start();
  for (const id of 'abacb') use(id);
  t.strictSame(written(), ['a']);
  await confirm();
  await eventually(() => written().length > 1);
  t.strictSame(written(), ['a', 'bc']);
});

t.test('a use waits for no pause that is over, nor near the end of its session', async (t) => {
  const { written, time, use, confirm } = start();
  use('a');
  await confirm();
  use('b');
  t.strictSame(written(), ['a']);
  use('c', SOON);
  t.strictSame(written(), ['a', 'bc']);
  use('d', SOON);
  await confirm();
  t.strictSame(written(), ['a', 'bc', 'd'], 'but for the write before it');
  await confirm();
  time.now = 1000;
  use('e');
  t.strictSame(written(), ['a', 'bc', 'd', 'e']);
});

t.test('a session takes only the end that the store confirms', async (t) => {
  const { use, confirm } = start();
  const sessions = ['a', 'capped', 'revoked'].map((id) => use(id, SOON));
  const ends = () => sessions.map(({ endsAt }) => endsAt);
  await confirm();
  t.strictSame(ends(), [WANTED, SOON, SOON]);
  await confirm(new Map([['capped', FAR]]));
  t.strictSame(ends(), [WANTED, FAR, 0]);
});

t.test('a failed write is logged, prolongs nothing, and the next use asks again', async (t) => {
  const { writes, written, warnings, use } = start();
  const session = use('a');
  writes[0].reject(new Error('the disk is full'));
  await setImmediate();
  t.equal(session.endsAt, FAR);
  t.strictSame(warnings, [{ reason: 'the disk is full' }]);
  use('a', SOON);
  t.strictSame(written(), ['a', 'a']);
});

t.test(
  'a stalled store leaves a bounded queue, which a flush ends in bounded writes',
  async (t) => {
    const { prolongations, writes, use, confirm } = start();
    for (let i = 0; i < 60_000; i++) use(`${i}`);
    let isFlushed = false;
    prolongations.flush().then(() => (isFlushed = true));
    while (!isFlushed) await confirm();
    const sizes = writes.map(({ ends }) => ends.size);
    t.equal(Math.max(...sizes), 500);
    t.equal(
      sizes.reduce((sum, size) => sum + size),
      50_000,
    );
  },
);
