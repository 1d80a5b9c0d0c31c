import { eventually } from '../support/eventually.js';

export const HOUR = 60 * 60 * 1000;

const secrets = (refresh) => ({
  handle: 'handle',
  family: 'family',
  refresh,
  spent: [{ hash: 'spent', at: 1_700_000_000_001, salt: 'salt' }],
  access: [],
});

/** A session that begins at `now`, lasts an hour unless it is used, and ten at most. */
export const newSession = (id, now, fields = {}) => ({
  id,
  authenticator: 'users',
  userId: 'ada',
  userOrigin: 'database',
  passwordVersion: 0,
  method: 'password',
  ip: '192.0.2.1',
  isRemembered: false,
  createdAt: now,
  endsAt: now + HOUR,
  absoluteEndsAt: now + 10 * HOUR,
  secrets: secrets('first'),
  version: 0,
  ...fields,
});

const idsOf = (sessions) => sessions.map(({ id }) => id);

/**
 * What every `SessionStore` does. For each test, `open(t, clock)` gives two stores that share one
 * empty back end, as two processes would.
 */
export async function sessionContract(t, open) {
  const test = (name, body) =>
    t.test(name, async (t) => {
      const start = Date.now();
      let now = start;
      const [store, other] = await open(t, () => now);
      await body(t, {
        store,
        other,
        start,
        pass: (time) => (now += time),
        add: (id, fields, maxLive = Infinity) => store.add(newSession(id, now, fields), maxLive),
        endOf: async (id) => (await store.get(id)).ended,
      });
    });

  await test('gives a session back whole', async (t, { other, add, start }) => {
    const fields = { userId: '1234567890123456789' };
    t.strictSame(await add('a', fields), []);
    t.strictSame(await other.get('a'), newSession('a', start, fields));
  });

  await test('compares ids exactly, whatever they hold', async (t, { store, add }) => {
    await add('a', { userId: 'x\ufffd' });
    await add('b', { userId: 'x\0y' });
    for (const id of ['', 'A', 'a ', 'a\0', '%', '*']) t.equal(await store.get(id), undefined);
    for (const userId of ['', 'x', 'x\ud800', 'x\0z', 'x*', 'x%']) {
      t.strictSame(await store.revoke({ userId }), [], JSON.stringify(userId));
    }
    t.strictSame(await store.revoke({ userId: 'x\0y' }), [{ id: 'b', userId: 'x\0y' }]);
  });

  await test('a limit ends the earliest of that user and authenticator', async (t, s) => {
    await s.add('of bob', { userId: 'bob' });
    await s.add('of staff', { authenticator: 'staff' });
    for (const id of ['z', 'y', 'x']) t.strictSame(await s.add(id, {}, 3), []);
    // By the clock of its replica, the last to be added is the oldest.
    t.strictSame((await s.add('w', { createdAt: s.start - 1000 }, 2)).toSorted(), ['y', 'z']);
    t.equal(await s.endOf('z'), 'replaced');
    for (const id of ['of bob', 'of staff', 'x', 'w']) t.equal(await s.endOf(id), undefined, id);
  });

  await test('a limit counts only live sessions', async (t, { store, add, pass, start }) => {
    await add('long', { endsAt: start + 5 * HOUR });
    await add('expired');
    await add('revoked', { endsAt: start + 5 * HOUR });
    await store.revoke({ id: 'revoked' });
    pass(HOUR);
    t.strictSame(await add('new', {}, 2), []);
  });

  await test('of simultaneous logins with a limit of one, one stays', async (t, s) => {
    const ids = Array.from({ length: 20 }, (_, i) => `s${i}`);
    const replaced = await Promise.all(
      ids.map((id, i) => (i % 2 ? s.store : s.other).add(newSession(id, s.start), 1)),
    );
    const live = idsOf(await s.store.list({ limit: 30 }));
    t.equal(live.length, 1);
    t.strictSame([...replaced.flat(), ...live].toSorted(), ids.toSorted());
  });

  await test('of simultaneous updates of one version, one is stored', async (t, s) => {
    await s.add('a');
    const update = (store, i) =>
      store.update({ id: 'a', version: 0, secrets: secrets(`r${i}`), passwordVersion: 4 });
    const stored = await Promise.all([s.store, s.other, s.store, s.other].map(update));
    t.equal(stored.filter(Boolean).length, 1);
    const fields = { version: 1, passwordVersion: 4, secrets: secrets(`r${stored.indexOf(true)}`) };
    t.strictSame(await s.store.get('a'), newSession('a', s.start, fields));
  });

  await test('an update neither undoes a touch nor revives a session', async (t, s) => {
    await s.add('a');
    const read = await s.store.get('a');
    await s.store.touch(new Map([['a', s.start + 2 * HOUR]]));
    t.equal(await s.store.update(read), true);
    t.equal((await s.store.get('a')).endsAt, s.start + 2 * HOUR);
    await s.store.revoke({ id: 'a' });
    t.equal(await s.store.update(await s.store.get('a')), false);
    t.equal(await s.store.update({ ...read, id: 'none' }), false);
  });

  await test('a touch only prolongs, up to the absolute end', async (t, { store, add, start }) => {
    await add('a');
    const touched = async (hours) => {
      await store.touch(new Map([['a', start + hours * HOUR]]));
      return ((await store.get('a')).endsAt - start) / HOUR;
    };
    t.strictSame([await touched(3), await touched(2), await touched(11)], [3, 3, 10]);
  });

  await test('one touch takes many sessions, and gives the ends of the live ones', async (t, s) => {
    const odd = 'a "b"\\\0\ud800';
    for (const id of ['later', 'earlier', 'capped', 'revoked', 'untouched', odd]) await s.add(id);
    await s.store.revoke({ id: 'revoked' });
    const at = (hours) =>
      new Map(Object.entries(hours).map(([id, count]) => [id, s.start + count * HOUR]));
    const wanted = at({ later: 2, earlier: 0.5, capped: 11, revoked: 2, none: 2, [odd]: 3 });
    t.strictSame(await s.store.touch(wanted), at({ later: 2, earlier: 1, capped: 10, [odd]: 3 }));
    for (const [id, endsAt] of at({ later: 2, untouched: 1, [odd]: 3 })) {
      t.equal((await s.other.get(id)).endsAt, endsAt);
    }
  });

  await test('a touch leaves alone what is not live', async (t, { store, add, pass, start }) => {
    await Promise.all([add('revoked'), add('expired')]);
    await store.revoke({ id: 'revoked' });
    await store.touch(new Map([['revoked', start + 2 * HOUR]]));
    pass(HOUR);
    for (const id of ['expired', 'none']) await store.touch(new Map([[id, start + 2 * HOUR]]));
    for (const id of ['revoked', 'expired']) t.equal((await store.get(id)).endsAt, start + HOUR);
    t.equal(await store.get('none'), undefined);
  });

  await test('revokes live sessions, each once', async (t, { store, add, pass, endOf }) => {
    await add('expired');
    pass(HOUR);
    await add('replaced');
    await add('a', {}, 1);
    await Promise.all([
      add('b'),
      add('c', { authenticator: 'staff' }),
      add('d', { userId: 'bob' }),
    ]);
    t.strictSame(idsOf(await store.revoke({ userId: 'ada', except: 'b' })).toSorted(), ['a', 'c']);
    t.strictSame(await store.revoke({ id: 'b' }), [{ id: 'b', userId: 'ada' }]);
    for (const id of ['b', 'replaced', 'expired', 'none'])
      t.strictSame(await store.revoke({ id }), []);
    const ends = await Promise.all(['a', 'replaced', 'd'].map(endOf));
    t.strictSame(ends, ['revoked', 'replaced', undefined]);
  });

  await test('lists live sessions, newest first', async (t, { store, add, pass }) => {
    await add('expired');
    pass(HOUR);
    for (const id of ['b', 'revoked', 'c', 'a']) {
      await add(id, { userId: id === 'c' ? 'bob' : 'ada' });
      pass(1);
    }
    await store.revoke({ id: 'revoked' });
    t.strictSame(idsOf(await store.list({ limit: 10 })), ['a', 'c', 'b']);
    t.strictSame(idsOf(await store.list({ limit: 2 })), ['a', 'c']);
    t.strictSame(idsOf(await store.list({ userId: 'ada', limit: 2 })), ['a', 'b']);
  });

  await test('keeps a session for a day after its end', async (t, { store, add, pass }) => {
    await add('a');
    pass(25 * HOUR - 1);
    await add('b');
    t.ok(await store.get('a'));
    pass(1);
    t.equal(await store.get('a'), undefined);
  });

  await test('tells of a change here before it resolves, and elsewhere soon', async (t, s) => {
    const [here, there] = [new Set(), new Set()];
    await eventually(() => s.store.changes.isLive() && s.other.changes.isLive());
    const unsubscribe = s.store.changes.subscribe((id) => here.add(id));
    s.other.changes.subscribe((id) => there.add(id));
    const tells = async (write, ids) => {
      await write;
      t.strictSame([...here].toSorted(), ids);
      await eventually(() => ids.every((id) => there.has(id)));
      for (const heard of [here, there]) heard.clear();
    };
    await tells(s.add('a'), ['a']);
    await tells(s.store.touch(new Map([['a', s.start + 2 * HOUR]])), []);
    await tells(s.store.update(newSession('a', s.start)), ['a']);
    await tells(s.add('b', {}, 1), ['a', 'b']);
    await tells(s.store.revoke({ userId: 'ada' }), ['b']);
    unsubscribe();
    await tells(s.add('c'), []);
  });
}
