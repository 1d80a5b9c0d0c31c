import fc from 'fast-check';
import t from 'tap';
import { parseJson } from '#dist/core/json.js';

t.test('an integer keeps every digit, and everything around it is as JSON.parse has it', (t) => {
  const around = fc.oneof(
    fc.string(),
    fc.double({ min: -1e9, max: 1e9, noNaN: true }),
    fc.constant('"1234567890123456789\\'),
  );
  const property = fc.property(fc.bigInt(-(10n ** 22n), 10n ** 22n), around, (id, other) => {
    const json = JSON.stringify(other);
    const [before, parsed, after] = parseJson(`[${json}, ${id}, ${json}]`);
    return String(parsed) === String(id) && before === JSON.parse(json) && after === before;
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 1000 }));
  t.throws(() => parseJson('{1234567890123456789: 1}'), SyntaxError);
  t.end();
});
