import t from 'tap';
import { DatabaseSource } from '#dist/directory/managed/source.js';
import { onEachEngine, openForTest } from '../support/database.js';
import { eventually } from '../support/eventually.js';
import { COUNTRY, newApp, newUser, readContract, writeContract } from './contract.js';

const sourceAt = async (t, target, country = COUNTRY) =>
  new DatabaseSource(await openForTest(t, target), country);

onEachEngine(t, async (t, newTarget) => {
  const open = async (t) => sourceAt(t, await newTarget(t));

  await readContract(t, 'database', async (t, { users, apps }) => {
    const source = await open(t);
    for (const user of users) await source.addUser(user);
    for (const app of apps) await source.addApp(app);
    return source;
  });
  await writeContract(t, open);

  await t.test('a cached record gives way to a change made elsewhere', async (t) => {
    const target = await newTarget(t);
    const [here, there] = [await sourceAt(t, target), await sourceAt(t, target)];
    await here.addUser(newUser('ada', { id: '1' }));
    await here.addApp(newApp('acme'));
    const cached = async (get) => (await get(), !(get() instanceof Promise));
    await eventually(() => cached(() => here.user('id', '1')));
    await eventually(() => cached(() => here.app('acme')));
    await there.changeUser('1', (user) => ({ ...user, disabled: true }));
    await there.changeApp('acme', (app) => ({ ...app, disabled: true }));
    t.ok(await eventually(async () => (await here.user('id', '1')).disabled));
    t.ok(await eventually(async () => (await here.app('acme')).disabled));
  });

  await t.test('a stored phone keeps its country when the default changes', async (t) => {
    const target = await newTarget(t);
    await (await sourceAt(t, target)).addUser(newUser('ada', { id: '1', phone: '13800000001' }));
    const abroad = await sourceAt(t, target, 'US');
    await abroad.changeUser('1', (user) => ({ ...user, locked: true }));
    t.hasStrict(await abroad.user('phone', '+8613800000001'), { id: '1', locked: true });
  });
});
