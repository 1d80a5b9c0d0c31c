import fc from 'fast-check';
import t from 'tap';
import { captures, EXACT, matches } from '#dist/policy/pattern/match.js';
import { parsePattern } from '#dist/policy/pattern/parse.js';
import { readingOf } from '#dist/policy/pattern/reading.js';

const read = (path) => readingOf(path.slice(1).split('/'));
const fits = (pattern, path, ignore = EXACT) => matches(parsePattern(pattern), read(path), ignore);
const ANY_CASE = { letterCase: true, trailingSlash: false };

t.test('each kind of wildcard takes what it should', async (t) => {
  for (const [pattern, yes, no] of [
    ['/shop', ['/shop'], ['/Shop', '/shop/', '/shops']],
    ['/v?', ['/v1', '/v😀'], ['/v', '/v12', '/v/']],
    ['/img/*.png', ['/img/.png', '/img/a.b.png'], ['/img/a/b.png', '/img/apng']],
    ['/shop/*', ['/shop/', '/shop/x'], ['/shop', '/shop/x/']],
    ['/shop/*/**', ['/shop/x'], ['/shop/']],
    ['/shop/{item}', ['/shop/x'], ['/shop/', '/shop/x/y']],
    ['/shop/**', ['/shop', '/shop/', '/shop/x/y'], ['/shopping']],
    ['/**/edit/**/v', ['/edit/v', '/x/edit/edit/y/v'], ['/v/edit']],
    ['/{n:[^/]{2}}/x', ['/ab/x'], ['/abc/x']],
    ['/{kind:cat|dog}s', ['/cats', '/dogs'], ['/cat']],
  ]) {
    for (const path of yes) t.ok(fits(pattern, path), `${pattern} takes ${path}`);
    for (const path of no) t.notOk(fits(pattern, path), `${pattern} leaves ${path}`);
  }
});

t.test('variables capture their text, in its own case', async (t) => {
  const params = (pattern, path, ignore = EXACT) =>
    Object.fromEntries(captures(parsePattern(pattern), read(path), ignore)[0]);
  t.strictSame(params('/{a}/{*b}', '/x/y/z'), { a: 'x', b: '/y/z' });
  t.strictSame(params('/x/{*b}', '/x'), { b: '' });
  t.strictSame(params('/{*a}/m/{b}', '/m/m/m/y'), { a: '/m/m', b: 'y' });
  t.strictSame(params('/{n}.{ext:(t|g)z}', '/😀.b.gz'), { n: '😀.b', ext: 'gz' });
  t.strictSame(params('/id-{n:[a-z]+}', '/ID-Ada', ANY_CASE), { n: 'Ada' });
});

t.test('ignoring case covers Unicode and never loses an exact match', async (t) => {
  for (const path of ['/KIDS', '/kıdſ', '/\u212aİds']) t.ok(fits('/kids', path, ANY_CASE), path);
  t.ok(fits('/{x:[^a-z]+}', '/ABC', ANY_CASE));
});

t.test('a long hostile path gets an answer', async (t) => {
  t.notOk(fits('/**/a/**/b/**/*x*y*z', `${'/a/b'.repeat(2000)}/${'xy'.repeat(4000)}`));
  t.notOk(fits('/{x:(a+)+b}', `/${'a'.repeat(16_000)}`));
});

t.test('a pattern that is malformed, or could never match, is a mistake', async (t) => {
  for (const [pattern, message] of [
    ['shop', /start with/],
    ['/a//b', /empty segment/],
    ['/a/../b', /dot segment/],
    ['/{id', /never closed/],
    ['/id}', /without a/],
    ['/{}', /invalid name/],
    ['/{a}/{a}', /two variables/],
    ['/x{*rest}', /in one segment/],
    ['/{a:}', /empty regex/],
    ['/{a:x)(y}', /regular expression/],
    ['/{a:(?=x)}', /regular expression/],
    ['/{a:(?P<n>x)}{b:(?P<n>y)}', /regular expression/],
    ['/a%20b', /decoded path/],
    ['/a\\d', /backslash/],
  ]) {
    t.throws(() => parsePattern(pattern), { name: 'Mistake', message }, pattern);
  }
});

t.test('the matcher agrees with a translation into a regular expression', async (t) => {
  const word = (letters) =>
    fc.stringOf(fc.constantFrom(...letters), { minLength: 1, maxLength: 4 });
  const pattern = fc.array(fc.oneof(word('ab?*'), fc.constant('**')), {
    minLength: 1,
    maxLength: 4,
  });
  const path = fc.array(word('ab'), { minLength: 1, maxLength: 5 });
  const translate = (segment) =>
    segment === '**' ? '(/[^/]*)*' : `/${segment.replaceAll('*', '[^/]*').replaceAll('?', '[^/]')}`;
  const agrees = (parts, segments) => {
    const text = `/${segments.join('/')}`;
    const expected = new RegExp(`^${parts.map(translate).join('')}$`).test(text);
    return fits(`/${parts.join('/')}`, text) === expected;
  };
  t.doesNotThrow(() => fc.assert(fc.property(pattern, path, agrees), { seed: 2, numRuns: 5000 }));
});
