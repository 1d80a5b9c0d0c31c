import fc from 'fast-check';
import t from 'tap';
import { fill } from '#dist/login/dialects/template.js';

t.test('placeholders keep their type, and one without a value is left out', async (t) => {
  const template = {
    n: '$n',
    deep: ['$user.roles', '$gone'],
    gone: '$gone',
    text: ['$$n', 'a $n'],
  };
  t.strictSame(fill(template, { n: 0, user: { roles: [] } }), {
    n: 0,
    deep: [[]],
    text: ['$n', 'a $n'],
  });
  t.equal(fill('$posted.constructor', { posted: {} }), undefined);
});

t.test('$first passes over what is empty, but not over zero or false', async (t) => {
  for (const empty of [undefined, null, '', []]) {
    t.equal(fill({ $first: ['$a', 'else'] }, { a: empty }), 'else');
  }
  for (const a of [0, false]) t.equal(fill({ $first: ['$a', 'else'] }, { a }), a);
  t.strictSame(fill({ $first: ['$a', []] }, {}), []);
});

t.test('a value is never read as a template', async (t) => {
  const values = fc.oneof(fc.jsonValue(), fc.constantFrom('$token', { $first: ['$token'] }));
  const isKept = (value) => fill({ a: '$value' }, { value, token: 'secret' }).a === value;
  t.doesNotThrow(() => fc.assert(fc.property(values, isKept), { seed: 1 }));
});
