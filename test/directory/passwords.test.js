import { createHash, pbkdf2Sync, scryptSync } from 'node:crypto';
import { hashSync as argon2Hash } from '@node-rs/argon2';
import { hashSync as bcryptHash } from '@node-rs/bcrypt';
import fc from 'fast-check';
import t from 'tap';
import { hashPassword } from '#dist/directory/passwords/argon2.js';
import { parseStoredPassword } from '#dist/directory/passwords/parse.js';

const PASSWORD = 'größe 口令 🔑';
const SALT = Buffer.from('0123456789abcdef');
const SHORT_SALT = SALT.subarray(0, 8);

const joined = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const digest = (algorithm, ...parts) =>
  createHash(algorithm)
    .update(joined(...parts))
    .digest();
const hex = (...parts) => joined(...parts).toString('hex');
const base64 = (...parts) => joined(...parts).toString('base64');

const scryptKey = scryptSync(PASSWORD, SALT, 32, { N: 2 ** 16, r: 8, p: 1, maxmem: 2 ** 27 });
const scrypt = (parameters) => `$${parameters}$${base64(SALT)}$${base64(scryptKey)}`;
const oldPbkdf2 = hex(SHORT_SALT, pbkdf2Sync(PASSWORD, SHORT_SALT, 185_000, 32, 'sha1'));
const newPbkdf2 = hex(SALT, pbkdf2Sync(PASSWORD, SALT, 310_000, 32, 'sha256'));
const iterated = Array.from({ length: 1024 }).reduce(
  (bytes) => digest('sha256', bytes),
  joined(SHORT_SALT, PASSWORD),
);
const argon2 = (options) =>
  argon2Hash(PASSWORD, { memoryCost: 19_456, timeCost: 2, parallelism: 1, ...options });

const SLOW = {
  bcrypt: `{bcrypt}${bcryptHash(PASSWORD, 4)}`,
  'bare bcrypt': bcryptHash(PASSWORD, 4),
  'argon2 with little memory': `{argon2@SpringSecurity_v5_8}${argon2({ memoryCost: 16_384 })}`,
  'bare argon2 with one pass': argon2({ timeCost: 1 }),
  argon2i: `{argon2}${argon2({ algorithm: 1 })}`,
  'PBKDF2 with SHA-1': `{pbkdf2}${oldPbkdf2}`,
  'PBKDF2 with SHA-256': `{pbkdf2@SpringSecurity_v5_8}${newPbkdf2}`,
  'PBKDF2 with SHA-256 under the older id': `{pbkdf2}${newPbkdf2}`,
  "scrypt beyond Node's default memory": `{scrypt@SpringSecurity_v5_8}${scrypt('100801')}`,
  'iterated SHA-256': `{sha256}${hex(SHORT_SALT, iterated)}`,
};
const WEAK = {
  MD5: `{MD5}${hex(digest('md5', PASSWORD))}`,
  'bare MD5 in capitals': hex(digest('md5', PASSWORD)).toUpperCase(),
  'MD5 with an empty salt': `{MD5}{}${hex(digest('md5', PASSWORD, '{}'))}`,
  'salted SHA-1': `{SHA-1}{盐}${hex(digest('sha1', PASSWORD, '{盐}'))}`,
  'salted SHA-256': `{SHA-256}{a+b=}${hex(digest('sha256', PASSWORD, '{a+b=}'))}`,
  'salted LDAP': `{ldap}{SSHA}${base64(digest('sha1', PASSWORD, SALT), SALT)}`,
  'unsalted LDAP': `{ldap}{sha}${base64(digest('sha1', PASSWORD))}`,
  'plain text': `{noop}${PASSWORD}`,
};

for (const [name, hash] of Object.entries({ ...SLOW, ...WEAK })) {
  t.test(`${name} takes only its password, and is due for a rehash`, async (t) => {
    const stored = parseStoredPassword(hash);
    t.equal(await stored.verify(PASSWORD), true);
    t.equal(await stored.verify(`${PASSWORD}x`), false);
    t.equal(await stored.verify(hash), false);
    t.equal(stored.isWeak, name in WEAK);
    t.equal(stored.needsRehash(PASSWORD), true);
  });
}

t.test("argon2id at today's parameters or stronger is kept", async (t) => {
  for (const hash of [await hashPassword(PASSWORD), argon2({ memoryCost: 32_768, timeCost: 3 })]) {
    t.equal(parseStoredPassword(hash).needsRehash(PASSWORD), false);
  }
});

t.test('a text that may only resemble the password never replaces it', async (t) => {
  const prefix = '密'.repeat(24);
  const cases = [
    [bcryptHash(prefix, 4), prefix],
    [bcryptHash(prefix, 4), `${prefix} and a typo`],
    [SLOW.bcrypt, `${PASSWORD}\0${PASSWORD}`],
    [SLOW['PBKDF2 with SHA-1'], `${PASSWORD}\0`],
    [`{scrypt}${scrypt('100801')}`, `${PASSWORD}\0`],
  ];
  for (const [hash, typed] of cases) {
    const stored = parseStoredPassword(hash);
    t.strictSame([await stored.verify(typed), stored.needsRehash(typed)], [true, false]);
  }
});

t.test('malformed, unknown and ruinously costly hashes are no passwords', async (t) => {
  const hashes = [
    '',
    PASSWORD,
    '{noop}',
    `{MD4}${'0'.repeat(32)}`,
    `{MD5}${'0'.repeat(33)}`,
    `{SHA-256}${'0'.repeat(40)}`,
    `{pbkdf2}${'0'.repeat(82)}`,
    `{pbkdf2}${'g'.repeat(80)}`,
    `{sha256}${'0'.repeat(64)}`,
    `{ldap}{SSHA}${base64(SALT)}`,
    `{ldap}{SHA}${base64(SALT, SALT)}`,
    `{scrypt}$e0801$${base64(SALT)}$AA==`,
    ...['00801', 'e0001', 'e0800', '100101', '140801', '1008ff'].map((p) => `{scrypt}${scrypt(p)}`),
    SLOW.bcrypt.replace('$04$', '$31$'),
    SLOW.argon2i.replace('m=19456', 'm=4194304'),
    SLOW.argon2i.replace('v=19', 'v=20'),
  ];
  for (const hash of hashes) t.equal(parseStoredPassword(hash), undefined, hash);
});

t.test('a damaged hash is refused or fails to match, and never throws', async (t) => {
  const cheap = [
    ...Object.values(WEAK),
    SLOW.bcrypt,
    SLOW['iterated SHA-256'],
    `{scrypt}${scrypt('20101')}`,
    argon2({ memoryCost: 8, timeCost: 1 }),
  ];
  const damage = fc.tuple(
    fc.constantFrom(...cheap),
    fc.nat(120),
    fc.nat(3),
    fc.constantFrom('', '0', 'B', '=', '$', '{', '}', '\n', 'é'),
  );
  const property = fc.asyncProperty(damage, async ([hash, at, cut, insert]) => {
    const stored = parseStoredPassword(hash.slice(0, at) + insert + hash.slice(at + cut));
    return stored === undefined || !(await stored.verify('another password'));
  });
  await t.resolves(fc.assert(property, { seed: 1, numRuns: 1500 }));
});
