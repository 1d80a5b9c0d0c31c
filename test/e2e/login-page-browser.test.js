import t from 'tap';
import { startBrowser } from '../support/browser.js';
import { echoUpstream } from '../support/http.js';
import { freePort } from '../support/ports.js';
import { LOGO, PHONE, startPage } from '../support/login-page.js';
import { startOidc } from '../support/oidc.js';
import { needs } from '../support/programs.js';
import { PASSWORD } from '../support/shop.js';

const WANTED = '/app/orders?sort=new&q=a%20b';

const press = (page, name) => page.getByRole('button', { name, exact: true }).click();
const follow = (page, name) => page.getByRole('link', { name, exact: true }).click();

t.test('in Chromium', needs('chromium'), async (t) => {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const oidc = await startOidc(t, { redirectUris: [`${url}/auth/login/corp/callback`] });
  const frontEnd = await echoUpstream(t);
  const shop = await startPage(t, {
    gateway: { listen: { port }, publicUrl: url },
    login: {
      page: { logo: 'logo.svg', links: [{ text: 'Help', url: 'https://help.example' }] },
      origins: [frontEnd.url],
      providers: { corp: { ...oidc.settings, label: 'Acme SSO' } },
    },
    files: { 'logo.svg': LOGO },
  });
  const browser = await startBrowser(t);
  const arrival = () => shop.upstream.requests.findLast((seen) => seen.url.startsWith(WANTED));

  await t.test('a password leads to the page first asked for; logging out ends it', async (t) => {
    const { page, context, origins, violations } = await browser.open(t);
    await page.goto(url + WANTED);
    t.ok(await page.locator('img').evaluate((image) => image.naturalWidth), 'the logo shows');
    await page.getByLabel('Username').fill('ada');
    await page.getByLabel('Password').fill('wrong');
    await page.getByLabel('Remember me').check();
    await press(page, 'Log in');
    t.equal(await page.getByRole('alert').textContent(), 'The username or password is wrong.');
    await page.getByLabel('Password').fill(PASSWORD);
    await press(page, 'Log in');
    await page.waitForURL(url + WANTED);
    t.equal(arrival().headers['x-identity-subject'], '1');
    const [cookie] = await context.cookies();
    t.ok(cookie.expires > 0, 'remember me outlasts a failed attempt');

    await page.goto(`${url}/auth/logout`);
    t.equal(await page.locator('strong').textContent(), 'Ada <Lovelace>');
    await press(page, 'Log out');
    t.equal(await page.getByRole('status').textContent(), 'You have logged out.');
    t.strictSame(await context.cookies(), []);
    const headers = { cookie: `${cookie.name}=${cookie.value}` };
    t.equal((await shop.send(WANTED, { headers })).status, 401);
    t.strictSame({ origins: [...origins], violations }, { origins: [url], violations: [] });
  });

  await t.test('SMS works in Chinese, on a narrow phone, without scripts', async (t) => {
    const viewport = { width: 320, height: 640 };
    const options = { locale: 'zh-CN', viewport, javaScriptEnabled: false };
    const { page, origins, violations } = await browser.open(t, options);
    await page.goto(url + WANTED);
    await follow(page, '短信登录');
    await page.getByLabel('手机号').fill('139 0000 0000');
    await press(page, '获取验证码');
    await follow(page, '更换手机号');
    await page.getByLabel('手机号').fill('138 0000 0000');
    await press(page, '获取验证码');
    await shop.inbox.next();
    shop.advance(61_000);
    t.teardown(() => shop.advance(-61_000));
    await press(page, '重新获取验证码');
    const { phone, code } = await shop.inbox.next();
    t.equal(phone, PHONE);
    await page.getByLabel('验证码').fill(code);
    t.equal(await page.locator('html').evaluate((root) => root.scrollWidth), 320);
    await page.keyboard.press('Enter');
    await page.waitForURL(url + WANTED);
    t.equal(arrival().headers['x-identity-subject'], '1');
    t.strictSame({ origins: [...origins], violations }, { origins: [url], violations: [] });
  });

  await t.test("a provider's refusal is explained, and its approval logs in", async (t) => {
    const { page, origins, violations } = await browser.open(t);
    await page.goto(url + WANTED);
    await follow(page, 'Continue with Acme SSO');
    await press(page, 'Deny');
    t.match(await page.getByRole('alert').textContent(), 'declined at the provider');
    await follow(page, 'Continue with Acme SSO');
    await page.getByLabel('Account').fill('grace');
    await press(page, 'Allow');
    await page.waitForURL(`${url}${WANTED}&new_user=1`);
    t.match(arrival().headers['x-identity-name'], /^corp:/);
    await page.goto(`${url}/auth/login`);
    await press(page, 'Log out');
    await page.getByRole('status').waitFor();
    await page.goto(url + WANTED);
    t.equal(new URL(page.url()).pathname, '/auth/login');
    t.strictSame([[...origins], violations], [[url, oidc.issuer], []]);
  });

  await t.test('the keyboard is enough, on plain HTTP without Sec-Fetch headers', async (t) => {
    const { page, context } = await browser.open(t);
    const site = `http://shop.test:${port}`;
    await page.goto(site + WANTED);
    await page.locator('#username:focus').waitFor();
    await page.keyboard.type('ada');
    await page.keyboard.press('Tab');
    await page.keyboard.type(PASSWORD);
    for (const key of ['Tab', 'Space', 'Tab', 'Enter']) await page.keyboard.press(key);
    await page.waitForURL(site + WANTED);
    t.equal(arrival().headers['sec-fetch-mode'], undefined);
    t.ok((await context.cookies())[0].expires > 0);
  });

  await t.test('the policy lets a login return to a listed origin', async (t) => {
    const { page, violations } = await browser.open(t);
    await page.goto(`${url}/auth/login?return_to=${frontEnd.url}/home`);
    await page.getByLabel('Username').fill('ada');
    await page.getByLabel('Password').fill(PASSWORD);
    await press(page, 'Log in');
    await page.waitForURL(`${frontEnd.url}/home`);
    t.strictSame(violations, []);
  });
});
