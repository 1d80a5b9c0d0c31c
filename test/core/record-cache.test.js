import t from 'tap';
import { RecordCache } from '#dist/core/record-cache.js';

function setUp(size = 10) {
  const loads = [];
  const changes = {
    live: true,
    isLive: () => changes.live,
    subscribe: (listener) => (changes.tell = listener),
  };
  const load = (key) => new Promise((resolve, reject) => loads.push({ key, resolve, reject }));
  const cache = new RecordCache(load, size, { changes });
  const learn = (key, record) => Promise.all([cache.get(key), loads.at(-1).resolve(record)]);
  return { cache, loads, changes, learn };
}

t.test('simultaneous lookups share one load, and a known record needs no promise', async (t) => {
  const { cache, loads, learn } = setUp();
  const [first, record] = [cache.get('a'), {}];
  await learn('a', record);
  t.equal(await first, record);
  t.equal(cache.get('a'), record);
  t.equal(loads.length, 1);
});

t.test('a load that a change overtakes is neither joined nor kept', async (t) => {
  const { cache, loads, changes, learn } = setUp();
  const stale = cache.get('a');
  changes.tell('a');
  await learn('a', { isNew: true });
  loads[0].resolve({ isNew: false });
  await stale;
  t.strictSame(cache.get('a'), { isNew: true });
});

t.test('nothing cached is trusted while news does not arrive', async (t) => {
  const { cache, loads, changes, learn } = setUp();
  await learn('a', {});
  changes.live = false;
  const lookup = cache.get('a');
  loads.at(-1).reject(new Error('down'));
  await t.rejects(lookup, /down/);
});

t.test('made-up keys do not push real records out', async (t) => {
  const { cache, learn } = setUp(2);
  await learn('real', { id: 1 });
  for (const key of 'abcd') await learn(key, undefined);
  t.strictSame(cache.get('real'), { id: 1 });
  t.equal(cache.get('d'), undefined);
});
