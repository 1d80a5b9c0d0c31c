import fc from 'fast-check';
import t from 'tap';
import { parseStatement } from '#dist/directory/sql/statement.js';
import { TimeZone } from '#dist/directory/sql/time.js';
import { GATEWAY, load } from '../../config/fixture.js';
import { selecting } from './open.js';

const OPAQUE = {
  postgres: [
    ...["':a'", "'it''s :a'", "'\\'", "E'\\' :a'", '":a"', '$$ :a $$', "$x$ $$ ' :a $x$"],
    ...["-- ' :a\n", '/* /* :a */ :a */', 'x::text', 'a$1', 'j ? k', 'j #> k'],
  ],
  mysql: [
    ...["':a ?'", "'it''s :a'", "'\\' :a'", '"\\" :a"', '`:a`', "# ' :a\n", '-- :a ?\n'],
    ...['/* /* :a */', '1--1', '@a := 1', "';'"],
  ],
};

for (const [dialect, pieces] of Object.entries(OPAQUE)) {
  t.test(`${dialect}: parameters are replaced, and nothing else is`, async (t) => {
    const parts = fc.array(fc.constantFrom(...pieces, ':id', ':id', ':username'));
    const property = fc.property(parts, (query) => {
      const parameters = [];
      const expected = query.map((part) => {
        if (pieces.includes(part)) return part;
        parameters.push(part.slice(1));
        return dialect === 'mysql' ? '?' : `$${parameters.length}`;
      });
      const statement = parseStatement(`${query.join(' ')}; -- done`, dialect);
      return statement.text === expected.join(' ') && `${statement.parameters}` === `${parameters}`;
    });
    t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 500 }));
  });
}

async function messagesFor(t, sql) {
  const settings = { url: 'mysql://u:hunter2@db.invalid/shop', queries: selecting(), ...sql };
  const { findings } = await load(
    t,
    { 'gateway.yaml': `${GATEWAY}directory: { sql: ${JSON.stringify(settings)} }\n` },
    { offline: true },
  );
  return findings.filter(({ severity }) => severity === 'error').map(({ message }) => message);
}

t.test('each mistake in the settings gets one message, which quotes no password', async (t) => {
  const app = (query) => ({ queries: { app: query } });
  const { userById, userByName } = selecting();
  t.same(await messagesFor(t, {}), []);
  for (const [sql, expected] of [
    [{ url: 'jdbc:mysql://db/shop?password=hunter2' }, /JDBC URL; drop `jdbc:`/],
    [{ url: 'oracle://u:hunter2@db/shop' }, /must start with postgres/],
    [{ url: 'mysql://u:hunter2#@db/shop' }, /special characters/],
    [{ url: 'postgres://u:hunter2@db/shop?sslmode=no-verify' }, /takes only the options/],
    [{ timeZone: 'CST' }, /must be UTC or a region/],
    [{ queries: {} }, /needs `userByName` and `userById`/],
    [{ queries: { userByName } }, /`userById` is missing: `userByName` needs it/],
    [{ queries: { userById } }, /nobody can log in/],
    [{ queries: { ...selecting(), appRoles: 'SELECT :id' } }, /`app` is missing/],
    [{ queries: { userById, userByName: 'SELECT :usrname' } }, /did you mean `:username`/],
    [app('SELECT :email'), /unknown parameter `:email`; it takes `:id`/],
    [app("SELECT ':id'"), /must use `:id`, outside quotes/],
    [app('SELECT :id, ?'), /has the placeholder `\?`/],
    [app("SELECT :id, '"), /never closed/],
    [app('SELECT :id; SELECT 2'), /one statement/],
    [{ url: '${UNSET}', ...app('SELECT :nope') }, /unknown parameter/],
  ]) {
    const messages = await messagesFor(t, sql);
    t.equal(messages.length, 1, `${messages}`);
    t.match(messages[0], expected);
    t.notMatch(messages[0], /hunter2/);
  }
});

t.test('a time at a change of clocks is read as the earlier instant', async (t) => {
  const zone = new TimeZone('Europe/Berlin');
  const read = (text) => new Date(zone.parse(text)).toJSON();
  t.equal(read('2031-10-26 02:30:00'), '2031-10-26T00:30:00.000Z');
  t.equal(read('2031-10-26 03:30:00.250000'), '2031-10-26T02:30:00.250Z');
  t.equal(read('2031-03-30 02:30:00'), '2031-03-30T00:30:00.000Z');
  t.equal(read('2031-03-30 02:30:00-03:30'), '2031-03-30T06:00:00.000Z');
  for (const text of ['0000-00-00 00:00:00', '-infinity', '1900000000', '']) {
    t.equal(zone.parse(text), undefined, text);
  }
});
