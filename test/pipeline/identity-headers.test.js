import fc from 'fast-check';
import t from 'tap';
import { ANONYMOUS } from '#dist/core/identity.js';
import { identityHeaders, identityHeadersSchema } from '#dist/pipeline/identity-headers.js';

const valueOf = (headers, name) => headers[headers.indexOf(name) + 1];

t.test('any text becomes printable ASCII, and decodes to what it was', (t) => {
  const item = fc.oneof(
    fc.fullUnicodeString({ minLength: 1 }),
    fc.stringOf(fc.constantFrom(' ', ',', '%', '\r', '\n', '\0', '4', '1', '+'), { minLength: 1 }),
  );
  const property = fc.property(fc.array(item, { minLength: 1 }), (roles) => {
    const value = valueOf(identityHeaders({ ...ANONYMOUS, roles }, {}), 'X-Identity-Roles');
    const decoded = value.split(',').map((each) => decodeURIComponent(each.trim()));
    return /^[\x20-\x7e]+$/.test(value) && JSON.stringify(decoded) === JSON.stringify(roles);
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 500 }));
  t.end();
});

t.test('an upstream maps fields and nested claims to its own headers', (t) => {
  const claims = { org: { id: 7 }, 'https://example.com/groups': ['a', 'b'] };
  const headers = identityHeaders(
    { ...ANONYMOUS, kind: 'user', subject: '1', claims },
    {
      A: 'subject',
      B: 'claims.org.id',
      C: 'claims.https://example.com/groups',
      D: 'claims.constructor',
    },
  );
  t.strictSame(headers.slice(4), ['A', '1', 'B', '7', 'C', 'a,b']);
  t.end();
});

t.test('a mapping cannot take over a header that the gateway or HTTP needs', (t) => {
  for (const name of ['Host', 'content_length', 'X-Identity-Roles', 'X-Forwarded-For']) {
    t.notOk(identityHeadersSchema.safeParse({ [name]: 'subject' }).success, name);
  }
  t.ok(identityHeadersSchema.safeParse({ 'X-Forwarded-User': 'subject' }).success);
  t.end();
});
