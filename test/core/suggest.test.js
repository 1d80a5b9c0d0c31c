import t from 'tap';
import { nearest } from '#dist/core/suggest.js';

t.test('a slip gets the closest candidate', async (t) => {
  t.equal(nearest('upstrem', ['upstreams', 'upstream']), 'upstream');
  t.equal(nearest('nmae', ['order', 'name']), 'name');
  t.equal(nearest('RATELIMIT', ['rules', 'rateLimit']), 'rateLimit');
});

t.test('an unrelated word gets none', async (t) => {
  t.equal(nearest('banana', ['upstream', 'name']), undefined);
  t.equal(nearest('x', ['y']), undefined);
});
