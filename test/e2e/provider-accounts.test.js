import t from 'tap';
import { commandsIn } from '../support/admin.js';
import { startWithProvider as start } from '../support/providers.js';
import { auditOf, outcome, PASSWORD } from '../support/shop.js';

async function profileAfterLogin(shop, as) {
  const browser = shop.browser();
  await browser.logIn({ as });
  return browser.me();
}

await t.test('simultaneous first logins make one account', async (t) => {
  const shop = await start(t, 'gitee');
  const browser = shop.browser();
  const codes = await Promise.all([1, 2, 3, 4].map(() => browser.fetchCode()));
  const answers = (await Promise.all(codes.map(browser.post))).map(({ json }) => json);
  t.strictSame(answers.map((each) => each.new_user).sort(), [false, false, false, true]);
  t.equal(new Set(answers.map(({ user }) => user.id)).size, 1);
  t.equal(auditOf(shop).filter(({ event }) => event === 'account.created').length, 1);
});

await t.test('the whole id finds the account, and a login name never does', async (t) => {
  const shop = await start(t, 'github');
  const as = (text) => ((shop.remote.user = text), profileAfterLogin(shop));
  const json = { username: 'github:ada', password: PASSWORD };
  t.equal(outcome(await shop.send('/auth/register', { json })), '422 validation_failed');
  const first = await as('{"id":1234567890123456789,"login":"ada"}');
  const second = await as('{"id":1234567890123456788,"login":"ADA"}');
  t.equal(first.username, 'github:ada');
  t.match(second.username, /^github:ADA:[\da-f]{12}$/);
  t.equal((await as('{"id":"1234567890123456789","login":"renamed"}')).id, first.id);
  const odd = await as({ id: 3, login: 'a@b.example', name: 'a\nb', avatar_url: 'javascript:1' });
  t.match(odd, { username: /^github:user:\w+$/, name: odd.username });
  t.notOk(odd.avatar);
});

await t.test('an e-mail address is kept only if it is verified and free', async (t) => {
  const accounts = {
    taken: { email: 'ADA@example.com', email_verified: true },
    unverified: { email: 'new@example.com', email_verified: false },
    free: { email: 'new@example.com', email_verified: true },
  };
  const directory = { users: [{ id: '1', username: 'ada', email: 'ada@example.com' }] };
  const shop = await start(t, 'oidc', { accounts, directory });
  const seen = [];
  for (const as of Object.keys(accounts)) {
    const { username, email } = await profileAfterLogin(shop, as);
    seen.push([username.split(':')[0], email]);
  }
  t.strictSame(seen, [
    ['oidc', undefined],
    ['oidc', undefined],
    ['oidc', 'new@example.com'],
  ]);
});

await t.test('the same subject at a new issuer is someone else', async (t) => {
  const before = await start(t, 'oidc');
  const { id } = await profileAfterLogin(before);
  await before.close();
  const after = await start(t, 'oidc', { folder: before.folder });
  const other = await profileAfterLogin(after);
  t.ok(other.id);
  t.not(other.id, id);
});

await t.test('with `refuse`, only declared users with usable accounts log in', async (t) => {
  const users = [
    { id: '1', username: 'ada', links: { gitee: '123' } },
    { id: '2', username: 'bob', links: { gitee: 5, github: 6 }, disabled: true },
  ];
  const shop = await start(t, 'gitee', {
    provider: { firstLogin: 'refuse' },
    directory: { users },
  });
  t.equal((await profileAfterLogin(shop)).id, '1');
  const as = async (id) => ((shop.remote.user = { id }), outcome(await shop.browser().logIn()));
  t.equal(await as(5), '401 account_disabled');
  t.equal(await as(6), '401 account_not_linked');
});

await t.test('`link` attaches only to a user who asked, and is still there', async (t) => {
  const shop = await start(t, 'gitee', { provider: { firstLogin: 'link' } });
  const browser = shop.browser();
  const fromApp = { referer: `${shop.url}/settings`, 'sec-fetch-site': 'same-origin' };
  const refused = async (callback, why) =>
    t.equal(outcome(await browser.send(callback)), '401 account_not_linked', why);

  const anonymous = await browser.leave({ headers: fromApp });
  await browser.byPassword('bob');
  await refused(anonymous, 'started before the login');
  for (const headers of [
    {},
    { referer: 'https://other.example/' },
    { ...fromApp, 'sec-fetch-site': 'cross-site' },
    { ...fromApp, referer: `${shop.url}/auth/%6cogin?return_to=/auth/login/gitee` },
    { ...fromApp, referer: `${shop.url}/auth/page?return_to=/auth/login/gitee` },
  ]) {
    await refused(await browser.leave({ headers }), JSON.stringify(headers));
  }
  const asBob = await Promise.all([1, 2].map(() => browser.leave({ headers: fromApp })));
  await browser.send('/auth/logout', { method: 'POST' });
  await refused(asBob[0], 'logged out');
  await browser.byPassword('ada');
  await refused(asBob[1], 'someone else logged in');

  t.equal((await browser.logIn({ headers: fromApp })).headers.location, '/?new_user=1');
  t.equal((await profileAfterLogin(shop)).username, 'ada');
  shop.remote.user = { id: 7 };
  const { json } = await browser.post(await browser.fetchCode());
  t.hasStrict(json, { new_user: true, user: { id: '1' } });
});

await t.test("mapped roles follow the claims, and leave an operator's alone", async (t) => {
  const roleMapping = [
    { claim: 'realm_access.roles', value: 'staff', roles: 'USER' },
    { claim: 'groups', value: 'admins', roles: 'ADMIN' },
    { claim: 'email', value: 'boss@corp.example', roles: 'USER' },
  ];
  const shop = await start(t, 'oidc', { provider: { roleMapping } });
  const rolesWith = async (claims) => {
    shop.remote.accounts.carol = { preferred_username: 'carol', ...claims };
    return (await profileAfterLogin(shop)).roles.toSorted();
  };
  const staff = { realm_access: { roles: ['staff'] } };
  t.strictSame(await rolesWith({ groups: ['ADMIN', 'not admins'] }), []);
  t.strictSame(await rolesWith({ email: 'boss@corp.example', email_verified: false }), []);
  t.strictSame(await rolesWith({ email: 'boss@corp.example', email_verified: true }), ['USER']);
  t.strictSame(await rolesWith({ groups: 'admins' }), ['ADMIN', 'USER']);
  const { json } = commandsIn(shop.folder);
  await json(['users', 'unlock', 'oidc:carol']);
  t.strictSame(await rolesWith(staff), ['USER']);
  t.strictSame(await rolesWith({}), []);
  await rolesWith({ groups: ['admins'] });
  t.strictSame((await json(['users', 'set-roles', 'oidc:carol', 'USER'])).roles, ['USER']);
  await rolesWith(staff);
  t.strictSame(await rolesWith({}), ['USER']);
});
