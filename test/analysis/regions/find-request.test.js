import fc from 'fast-check';
import t from 'tap';
import { findRequest } from '#dist/analysis/regions/find-request.js';
import { EXACT, matches } from '#dist/policy/pattern/match.js';
import { parsePattern } from '#dist/policy/pattern/parse.js';
import { screen } from '#dist/policy/screen.js';

const region = (paths, more) => ({ patterns: [paths].flat().map(parsePattern), ...more });
const find = (path, others, options) =>
  findRequest(
    [region(path)],
    others.map((other) => region(other)),
    options,
  );

t.test('patterns that cover another only together are proved to', async (t) => {
  t.equal(find('/a/**', ['/a', '/a/*', '/a/*/*/**', '/a/*/']), 'none');
  t.equal(find('/a/**', ['/a', '/a/{x}/**']).target, '/a/');
  t.equal(find('/v*', ['/v', '/v?', '/v??*']), 'none');
  t.equal(find('/.*', ['/.?*']), 'none', 'a dot segment is no request');
});

t.test('irregular paths count only where they are allowed', async (t) => {
  const others = ['/a', '/a/', '/a/{x}/**'];
  t.equal(find('/a/**', others), 'none');
  t.equal(find('/a/**', others, { allowInPath: ['doubleSlash'] }).target, '/a//');
});

t.test('a witness is percent-encoded', async (t) => {
  t.equal(find('/é 1%/{id}', []).target, '/%C3%A9%201%25/1');
});

t.test('a regular expression leaves open only what depends on it', async (t) => {
  t.equal(find('/{id:\\d+}', ['/{other:\\d+}']), 'none');
  t.equal(find('/{id:\\d+}', ['/*']), 'none');
  t.equal(find('/42', ['/{id:\\d+}']), 'none');
  t.equal(find('/{id}', ['/{id:\\d+}']).target, '/a');
  t.equal(find('/{id:\\d+}', ['/{id:[0-9]+}']), 'open');
});

t.test('a spent budget leaves the answer open', async (t) => {
  t.equal(find('/a/**', ['/a', '/a/*', '/a/{x}/**'], { steps: 30 }), 'open');
});

t.test('the answer agrees with brute force', async (t) => {
  const segment = fc.constantFrom('a', 'A', 'b', '*', '**', '**', '?', 'a*', '*b', '?*b', '*a*');
  const pattern = fc
    .tuple(fc.array(segment, { minLength: 1, maxLength: 3 }), fc.constantFrom('', '', '/'))
    .map(([segments, end]) => `/${segments.join('/')}${end}`);
  const regions = fc
    .tuple(
      fc.array(pattern, { minLength: 1, maxLength: 2 }),
      fc.constantFrom(undefined, undefined, ['a.test'], ['*.test'], ['*.a.test', 'b.test']),
      fc.constantFrom(undefined, undefined, ['GET', 'HEAD'], ['HEAD'], ['POST', 'HEAD']),
    )
    .map(([paths, hosts, methods]) => region(paths, { hosts, methods }));
  const words = ['a', 'A', 'b', 'ab', 'x', 'xx', 'xb'];
  const longer = (paths) => paths.flatMap((path) => words.map((word) => `${path}/${word}`));
  const paths = [longer(['']), longer(longer([''])), longer(longer(longer([''])))].flat();
  const readings = ['/', ...paths, ...paths.map((path) => `${path}/`)].map(
    (path) => screen(path).reading,
  );
  const holds = ({ patterns, hosts, methods }, host, method, reading) =>
    (methods?.includes(method) ?? true) &&
    (hosts?.some((each) => each === host || (each[0] === '*' && host.endsWith(each.slice(1)))) ??
      true) &&
    patterns.some((each) => matches(each, reading, EXACT));

  const answers = { none: 0, witness: 0 };
  const lists = [fc.array(regions, { minLength: 1, maxLength: 2 }), fc.array(regions)];
  fc.assert(
    fc.property(...lists, (all, none) => {
      const isWanted = (...request) =>
        all.every((each) => holds(each, ...request)) &&
        !none.some((each) => holds(each, ...request));
      const answer = findRequest(all, none);
      answers[answer === 'none' ? 'none' : 'witness']++;
      if (answer !== 'none') {
        return isWanted(answer.host, answer.method, screen(answer.target).reading);
      }
      return ['x', 'a.test', 'b.test', 'x.test', 'x.a.test'].every((host) =>
        ['GET', 'HEAD', 'POST', 'PUT'].every((method) =>
          readings.every((reading) => !isWanted(host, method, reading)),
        ),
      );
    }),
    { seed: 6, numRuns: 300 },
  );
  t.ok(answers.none > 30 && answers.witness > 30, 'both answers are exercised');
});
