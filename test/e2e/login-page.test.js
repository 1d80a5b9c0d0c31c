import t from 'tap';
import { ERRORS } from '#dist/core/errors.js';
import { commandsIn } from '../support/admin.js';
import { eventually } from '../support/eventually.js';
import { LOGO, PHONE, startPage } from '../support/login-page.js';
import { cookiesOf, PASSWORD } from '../support/shop.js';

const HOSTILE = `"'><script>alert(1)</script>&`;
const ADA = { username: 'ada', password: PASSWORD };
const CHINESE = { 'accept-language': 'zh-CN' };

const post = (shop, step, form, { query = '', headers } = {}) =>
  shop.send(`/auth/page?step=${step}${query}`, { form, headers });
const alertOf = ({ text }) => /role="alert">([^<]*)/.exec(text)?.[1];
const inputOf = ({ text }, name) => new RegExp(`<input id="${name}"[^>]*>`).exec(text)?.[0];

t.test('the page has a strict policy, and only the configured methods', async (t) => {
  const login = {
    sms: undefined,
    origins: 'https://*.app.example',
    landing: 'https://x.example/a',
  };
  const shop = await startPage(t, { login });
  const page = await shop.send('/auth/login?tab=sms');
  t.match(page.headers, {
    'content-security-policy':
      /^default-src 'none'; style-src 'sha256-[^']+'; img-src 'self' data:; form-action 'self' https:\/\/\*\.app\.example https:\/\/x\.example; frame-ancestors 'none'; base-uri 'none'$/,
    'x-content-type-options': 'nosniff',
    'cache-control': 'no-store',
    vary: 'Accept-Language',
  });
  t.match(page.text, '<link rel="icon" href="data:,">');
  t.match(inputOf(page, 'username'), 'autocomplete="username"');
  t.match(inputOf(page, 'password'), 'autocomplete="current-password"');
  t.notMatch(page.text, /<nav|name="phone"/);
  t.equal((await post(shop, 'phone', { phone: PHONE })).status, 400);
  t.equal((await post(shop, 'password', ADA)).headers.location, 'https://x.example/a');

  const without = await startPage(t, { login: { page: undefined }, policy: { chains: [] } });
  t.equal((await without.send('/auth/login')).status, 404);
});

t.test('what was configured or typed stays text, and a password never comes back', async (t) => {
  const links = [{ text: HOSTILE, url: `/${HOSTILE}` }];
  const shop = await startPage(t, {
    login: { page: { title: HOSTILE, subtitle: HOSTILE, links } },
  });
  const query = `&return_to=${encodeURIComponent(`/?${HOSTILE}`)}`;
  const answer = await post(shop, 'password', { username: HOSTILE, password: 'hush!' }, { query });
  t.equal(answer.status, 401);
  t.notMatch(answer.text, /<script|hush!/);
  t.match(inputOf(answer, 'username'), 'value="&#34;&#39;&#62;&#60;script&#62;alert(1)');
  for (const error of [HOSTILE, 'constructor', 'no_route']) {
    const page = await shop.send(`/auth/login?${new URLSearchParams({ error })}`);
    t.strictSame([page.status, alertOf(page)], [200, undefined], error);
  }
});

t.test('the language follows Accept-Language', async (t) => {
  const shop = await startPage(t, { login: { page: { title: { en: 'Shop', zh: '商店' } } } });
  for (const [header, expected] of Object.entries({
    'zh-CN,zh;q=0.9,en;q=0.8': 'zh-CN 商店',
    'en;q=0.5, ZH-Hans ; q=0.6': 'zh-CN 商店',
    'fr, zh;q=0.1': 'zh-CN 商店',
    'en;q=0, *': 'zh-CN 商店',
    'en-US,zh;q=0.9': 'en Shop',
    'zh;q=0': 'en Shop',
    'zh;q=x,,;': 'en Shop',
    zhx: 'en Shop',
  })) {
    const { text } = await shop.send('/auth/login', { headers: { 'accept-language': header } });
    const [, lang, title] = /<html lang="(.*?)".*<h1>(.*?)</s.exec(text);
    t.equal(`${lang} ${title}`, expected, header);
  }
});

t.test('each failure is explained', async (t) => {
  const password = { throttle: { account: { max: 1, per: '10m' } } };
  const shop = await startPage(t, { login: { password } });
  const as = (username, headers) => post(shop, 'password', { ...ADA, username }, { headers });
  t.match(alertOf(await as('bob')), 'disabled');
  t.match(alertOf(await as('eve')), 'Ask your administrator');
  t.match(alertOf(await as('nobody')), 'username or password is wrong');
  const throttled = await as('nobody');
  t.match(throttled, { status: 429, headers: { 'retry-after': /^\d+$/ } });
  t.equal(alertOf(throttled), 'Too many attempts. Try again in 10 minutes.');
  t.equal(alertOf(await as('nobody', CHINESE)), '尝试次数过多，请在10分钟后重试。');

  const invalid = await post(shop, 'phone', { phone: '12' });
  t.match(inputOf(invalid, 'phone'), /value="12".*aria-invalid.*aria-describedby="phone-error"/);
  t.match(invalid, { status: 422, text: '<p id="phone-error">Enter a valid number' });
  await post(shop, 'phone', { phone: PHONE });
  t.match(inputOf(await post(shop, 'phone', { phone: PHONE }), 'code'), 'one-time-code');
  t.match(alertOf(await post(shop, 'code', { phone: PHONE, code: 'x' })), 'code is wrong');

  const codes = Object.keys(ERRORS).filter((code) => /^(account|provider|state)_/.test(code));
  const pages = await Promise.all(codes.map((code) => shop.send(`/auth/login?error=${code}`)));
  t.equal(new Set(pages.map(alertOf).filter(Boolean)).size, codes.length);
});

t.test('an outside return_to or a post from another site opens no session', async (t) => {
  const shop = await startPage(t);
  for (const target of ['https://evil.example', '//evil.example', 'javascript:evil']) {
    const query = `&return_to=${encodeURIComponent(target)}`;
    const posted = await post(shop, 'password', ADA, { query });
    for (const { status, headers, text } of [posted, await shop.send(`/auth/login?${query}`)]) {
      t.strictSame([status, headers['set-cookie'], /evil/.test(text)], [400, undefined, false]);
    }
  }
  for (const headers of [{ origin: 'https://evil.example' }, { 'sec-fetch-site': 'cross-site' }]) {
    const answer = await post(shop, 'password', ADA, { headers });
    t.strictSame([answer.status, answer.headers['set-cookie']], [403, undefined]);
    t.match(alertOf(answer), 'not allowed');
  }
});

t.test("only the page's own post logs out", async (t) => {
  const shop = await startPage(t);
  const headers = cookiesOf(await post(shop, 'password', ADA));
  for (const path of ['/auth/logout', '/auth/page?step=logout']) {
    t.match((await shop.send(path, { headers })).text, 'Log out</button>');
  }
  await post(shop, 'logout', {}, { headers: { ...headers, origin: 'https://evil.example' } });
  t.equal((await shop.send('/app/', { headers })).status, 200);
  for (const sent of [headers, headers, {}]) {
    t.match(await post(shop, 'logout', {}, { headers: sent }), {
      status: 303,
      headers: { location: '/auth/login?notice=logged_out', 'set-cookie': [/Max-Age=0/] },
    });
  }
  t.equal((await shop.send('/app/', { headers })).status, 401);
});

t.test('an expired password of the managed database is renewed on the way', async (t) => {
  const shop = await startPage(t);
  const grace = { username: 'grace', password: PASSWORD };
  await shop.send('/auth/register', { json: grace });
  await commandsIn(shop.folder).json(['users', 'expire', 'grace', '--password']);
  await eventually(async () => inputOf(await post(shop, 'password', grace), 'newPassword'));
  const renew = (newPassword, repeatedPassword = newPassword) => {
    const form = { username: 'grace', currentPassword: PASSWORD, newPassword, repeatedPassword };
    return post(shop, 'renew', form, { query: '&return_to=/app/' });
  };
  t.match((await renew('short')).text, 'at least 8 characters');
  t.match((await renew('a new password', 'a typo')).text, 'passwords differ');
  const done = await renew('a new password');
  t.equal((await shop.send(done.headers.location, { headers: cookiesOf(done) })).status, 200);
});

t.test('the logo is served byte for byte, and cannot run scripts', async (t) => {
  const png = Buffer.from('89504e470d0a1a0a0000000d49484452', 'hex');
  const svg = Buffer.from(`<?xml version="1.0"?>\n${LOGO}`);
  for (const [type, logo] of Object.entries({ 'image/png': png, 'image/svg+xml': svg })) {
    const shop = await startPage(t, { login: { page: { logo: 'logo' } }, files: { logo } });
    const { bytes, headers } = await shop.send('/auth/page/logo');
    t.strictSame(bytes, logo);
    t.match(headers, { 'content-type': type, 'content-security-policy': /sandbox$/ });
  }
});
