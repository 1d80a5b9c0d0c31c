import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import t from 'tap';
import { runCli } from '../support/cli.js';
import { scratchFolder } from '../support/files.js';
import { outcome, SECRET, startShop } from '../support/shop.js';

t.test('hash-password gives a hash that logs in', async (t) => {
  const { stdout } = await runCli(['hash-password'], { input: ' pass wörd \r\n' });
  t.match(stdout, /^\{argon2\}\$argon2id\$\S+\n$/);
  const users = [{ id: '1', username: 'ada', password: stdout.trim() }];
  const shop = await startShop(t, { directory: { users } });
  t.equal(outcome(await shop.login('ada', ' pass wörd ')), '200');
  t.equal(outcome(await shop.login('ada', 'pass wörd')), '401 bad_credentials');
});

t.test('hash-password reads UTF-16, and refuses a legacy code page', async (t) => {
  const { stdout } = await runCli(['hash-password'], {
    input: Buffer.from('\ufeffpässword\r\n', 'utf16le'),
  });
  const shop = await startShop(t, {
    directory: { users: [{ id: '1', username: 'ada', password: stdout.trim() }] },
  });
  t.equal(outcome(await shop.login('ada', 'pässword')), '200');
  t.match(await runCli(['hash-password'], { input: Buffer.from('pässword', 'latin1') }), {
    code: 1,
    stderr: 'not UTF-8',
  });
});

t.test('hash-password takes no empty password and no argument', async (t) => {
  t.match(await runCli(['hash-password']), { code: 1, stderr: 'is empty' });
  t.match(await runCli(['hash-password', 'secret']), { code: 2 });
});

t.test('sign prints a curl command that works, whatever the body holds', async (t) => {
  const shop = await startShop(t);
  const body = `@{"it's": "$(exit 1) \`x\` 订单"}\n`;
  const cwd = scratchFolder(t, { 'my body.json': body });
  const url = `${shop.url}/partner/a b?ids=[1,2]&q='`;
  for (const flags of [
    ['--data', body],
    ['--data-file', 'my body.json'],
  ]) {
    const { stdout } = await runCli(['sign', 'post', url, '--app', 'acme', ...flags], {
      cwd,
      input: SECRET,
    });
    t.notOk(stdout.includes(SECRET));
    const answer = await promisify(execFile)('sh', ['-c', stdout], { cwd });
    t.match(JSON.parse(answer.stdout), { method: 'POST', body });
  }
});

t.test('sign names what is wrong with its arguments', async (t) => {
  t.match(await runCli(['sign', 'GET', '/x', '--app', 'a']), { code: 2, stderr: 'http://' });
  t.match(await runCli(['sign', 'GET', 'http://localhost/x']), { code: 2, stderr: '--app' });
});
