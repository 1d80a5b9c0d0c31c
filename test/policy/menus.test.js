import t from 'tap';
import { visibleMenus } from '#dist/policy/menus.js';
import { load } from '../config/fixture.js';
import { compileFiles, userWith } from '../support/policy.js';

const page = (title, more) => ({ title, path: `/${title}`, ...more });
const flat = (items) => items.flatMap((item) => [item, ...flat(item.children)]);
const menusOf = (...files) => flat(compileFiles(files.map((menus) => ({ menus }))).policy.menus);

t.test('entries go by order, then by file and position, at every level', async (t) => {
  const children = [page('b1'), page('b0', { order: 1 })];
  const items = menusOf([page('b', { children }), page('c')], [page('d'), page('a', { order: 5 })]);
  t.same(
    items.map(({ title }) => title),
    ['a', 'b', 'b0', 'b1', 'c', 'd'],
  );
});

t.test('a type that is left out is inferred', async (t) => {
  const users = page('users', { children: [{ title: 'Add' }] });
  const items = menusOf([
    page('system', { children: [users, { title: 'About', component: 'About' }] }),
    page('kept', { type: 'menu', children: [page('tab')] }),
  ]);
  t.same(
    items.map(({ type }) => type),
    ['directory', 'menu', 'button', 'menu', 'menu', 'menu'],
  );
});

t.test('ids are unique, and outlive the insertion of another entry', async (t) => {
  const children = [{ title: 'Add' }];
  const menus = [page('a', { children }), page('b', { id: 7, children })];
  const ids = (items) => items.map(({ id }) => id);
  t.strictSame(ids(menusOf(menus)), ['/a', '/a>Add', '7', '7>Add']);
  t.strictSame(ids(menusOf([page('new'), ...menus])).slice(1), ids(menusOf(menus)));
});

t.test('each mistake is reported at its place', async (t) => {
  const { findings } = compileFiles([
    { menus: [page('a', { id: 'x' }), page('b')] },
    {
      menus: [
        page('c', { children: [page('d', { id: 'x' })] }),
        page('b'),
        { title: 'e', type: 'button', children: [page('f')] },
        { title: 'g' },
      ],
    },
  ]);
  t.same(
    findings.map(({ code, place, related }) => [code, place.file, related?.[0].place.file]),
    [
      ['duplicate_menu', '1.menus.0.children.0.id', '0.menus.0.id'],
      ['duplicate_menu', '1.menus.1.id', '0.menus.1.id'],
      ['button_with_children', '1.menus.2.children', undefined],
      ['menu_type_unclear', '1.menus.3', undefined],
    ],
  );
});

t.test('a caller sees the entries whose conditions hold, below parents that do too', async (t) => {
  const remove = { title: 'remove', anyRole: 'ROLE_ADMIN', anyPermission: ['delete', 'all'] };
  const { policy } = compileFiles([
    {
      roles: { ADMIN: { includes: 'USER' }, USER: { permissions: 'read' } },
      menus: [
        page('home'),
        { title: 'shop', children: page('orders', { anyPermission: 'read', children: remove }) },
        { title: 'system', anyRole: 'ADMIN', children: page('logs') },
      ],
    },
  ]);
  const seenBy = (facts) =>
    flat(visibleMenus(policy.menus, policy.roles.expand(userWith(facts))))
      .map(({ title }) => title)
      .join(' ');
  t.equal(seenBy({}), 'home');
  t.equal(seenBy({ roles: ['USER'], permissions: ['delete'] }), 'home shop orders');
  t.equal(seenBy({ roles: ['ADMIN'] }), 'home shop orders system logs');
  t.equal(
    seenBy({ roles: ['ADMIN'], permissions: ['all'] }),
    'home shop orders remove system logs',
  );
});

t.test('slips deep in the tree get a place and a suggestion', async (t) => {
  const { findings } = await load(t, {
    'policies/menus.yaml': `version: 1
menus:
  - title: System
    childern:
      - title: Users
        path: /users
        children:
          - { titel: Add, type: buton }
          - { title: Remove, permission: users:delete }
          - { title: Export, anyRole: }
          - { icon: star }
`,
  });
  t.match(
    findings.map(({ place, message, suggestion }) => `${place.line} ${message}; ${suggestion}`),
    [
      /^4 unknown key `childern`; did you mean `children`/,
      /^8 unknown key `titel`; did you mean `title`/,
      /^8 `type` must be one of .*did you mean `button`/,
      /^9 unknown key `permission`; did you mean `anyPermission`/,
      /^10 `anyRole` has no value/,
      /^11 `title` is missing; add it: the text/,
    ],
  );
});
