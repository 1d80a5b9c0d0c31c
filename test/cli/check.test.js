import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import t from 'tap';
import { GATEWAY, policy } from '../config/fixture.js';
import { CLI, runCli } from '../support/cli.js';
import { scratchFolder } from '../support/files.js';

const cwd = scratchFolder(t, {
  'gateway.yaml': GATEWAY.replace('http://127.0.0.1:3000', '${SALLYPORT_TEST_URL}'),
  'policies/a.yaml': policy(),
  'bad/gateway.yaml': GATEWAY,
  'bad/policies/a.yaml': `${policy().replace('upstream', 'upstrem')}    name: again\n`,
});

t.test('a valid configuration passes without its secrets, which are noted', async (t) => {
  t.strictSame(await runCli(['check'], { cwd }), {
    code: 0,
    stdout: `gateway.yaml:5:10: note: not checked, because the environment variable SALLYPORT_TEST_URL is not set
gateway.yaml is valid: 1 chain, 0 errors, 0 warnings
`,
    stderr: '',
  });
});

t.test('--require-secrets fails until the variable is set', async (t) => {
  const args = ['check', '--require-secrets'];
  t.match(await runCli(args, { cwd }), { code: 1, stdout: /error: .*SALLYPORT_TEST_URL/ });
  t.equal((await runCli(args, { cwd, env: { SALLYPORT_TEST_URL: 'http://a' } })).code, 0);
});

t.test('findings are printed with their place, suggestion and related places', async (t) => {
  t.strictSame(await runCli(['--config', 'bad/gateway.yaml', 'check'], { cwd }), {
    code: 1,
    stdout: `bad/policies/a.yaml:6:5: error: unknown key \`upstrem\`
  did you mean \`upstream\`?
bad/policies/a.yaml:7:5: error: duplicate key \`name\`
  keep one of the two, or combine them
  bad/policies/a.yaml:3:5: first set here
2 errors, 0 warnings
`,
    stderr: '',
  });
});

t.test('--json gives the same findings as data', async (t) => {
  const { code, stdout } = await runCli(['check', '--json', '--config=bad/gateway.yaml'], { cwd });
  t.equal(code, 1);
  t.match(JSON.parse(stdout), {
    ok: false,
    errors: 2,
    findings: [
      { file: 'bad/policies/a.yaml', line: 6, column: 5, severity: 'error', code: 'unknown_key' },
      { code: 'duplicate_key', related: [{ line: 3 }] },
    ],
  });
});

t.test('wrong usage ends with 2; help and version with 0', async (t) => {
  t.match(await runCli(['chek']), { code: 2, stderr: /Did you mean check/ });
  t.match(await runCli(['check', 'gateway.yaml']), { code: 2, stderr: /too many arguments/ });
  t.match(await runCli([]), { code: 2, stderr: /Usage/ });
  t.match(await runCli(['check', '--help']), { code: 0, stdout: /--config[^]*Examples?:/ });
  t.match(await runCli(['--version']), { code: 0, stdout: /^\d+\.\d+\.\d+/ });
});

t.test('a reader that leaves early causes no noise and keeps the exit code', async (t) => {
  const env = { ...process.env, NODE_OPTIONS: '' };
  const child = spawn(process.execPath, [CLI, 'check', '-c', 'bad/gateway.yaml'], { cwd, env });
  child.stdout.destroy();
  const [stderr, [code]] = await Promise.all([text(child.stderr), once(child, 'close')]);
  t.strictSame({ code, stderr }, { code: 1, stderr: '' });
});
