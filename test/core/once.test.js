import t from 'tap';
import { once } from '#dist/core/once.js';

t.test('callers share one attempt, and only a failed one is made again', async (t) => {
  let attempts = 0;
  const open = once(async () => {
    if (++attempts === 1) throw new Error('down');
    return attempts;
  });
  await Promise.all([t.rejects(open(), /down/), t.rejects(open(), /down/)]);
  t.same(await Promise.all([open(), open()]), [2, 2]);
  t.equal(await open(), 2);
});
