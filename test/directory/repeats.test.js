import t from 'tap';
import { directoryFileSchema } from '#dist/directory/schema.js';

const issuesOf = (file) =>
  (directoryFileSchema.safeParse(file).error?.issues ?? []).map(
    ({ path, message }) => `${path.join('.')} ${message}`,
  );

t.test('what two accounts share is reported at the later one', async (t) => {
  const users = [
    { id: '1', username: 'ada', links: { hub: '7' } },
    { id: '2', username: 'bob', links: { lab: '7' } },
    { id: '2', username: 'ADA', links: { hub: '7' } },
  ];
  t.same(issuesOf({ users }), [
    'users.2.id is already used by entry 2 of this list',
    'users.2.username is already used by entry 1 of this list',
    'users.2.links.hub is already used by entry 1 of this list',
  ]);
  const [one, other] = ['a', 'b'].map((digit) => `sha256:${digit.repeat(64)}`);
  const apps = [
    { id: 'x', apiKeys: one },
    { id: 'y', apiKeys: [other, { value: one }] },
  ];
  t.same(issuesOf({ apps }), ['apps.1.apiKeys.1 is already used by app 1']);
});
