// No container engine is used: each instruction of the Dockerfile is carried out in a scratch
// folder that stands for the image's root, with the Node that runs this test as the base image.
import { spawn } from 'node:child_process';
import {
  chmodSync,
  chownSync,
  cpSync,
  existsSync,
  mkdirSync,
  readFileSync,
  statSync,
} from 'node:fs';
import { basename, join, resolve } from 'node:path';
import t from 'tap';
import { scratchFolder, writeFiles } from '../support/files.js';
import { gatewayFiles } from '../support/gateway.js';
import { echoUpstream, send } from '../support/http.js';
import { watch } from '../support/process.js';
import { bearer, managed, PASSWORD, shopConfig } from '../support/shop.js';
import { ROOT, sh } from './run.js';

const isRoot = process.getuid() === 0;
const linesOf = (file) =>
  readFileSync(join(ROOT, file), 'utf8')
    .split('\n')
    .filter((line) => /^[^#\s]/.test(line));
const within = ({ root }, text) => text.replace(/(?<=^|\s)\//g, `${root}/`);

function copy(stage, stages, argument) {
  const words = argument.split(' ');
  const flag = (name) => words.find((word) => word.startsWith(`--${name}=`))?.split('=')[1];
  const sources = words.filter((word) => !word.startsWith('--'));
  const written = sources.pop();
  const target = join(stage.root, resolve(stage.workdir, written));
  for (const source of sources) {
    if (!flag('from') && !linesOf('.dockerignore').includes(`!${source}`))
      throw new Error(`${source} is not in the build's context`);
    const from = join(flag('from') ? stages.get(flag('from')).root : ROOT, source);
    const isInto = written.endsWith('/') && statSync(from).isFile();
    cpSync(from, isInto ? join(target, basename(source)) : target, {
      recursive: true,
      verbatimSymlinks: true,
    });
  }
  if (flag('chown') && isRoot) chownSync(target, ...flag('chown').split(':').map(Number));
}

async function replay(t) {
  const stages = new Map();
  let stage;
  for (const line of linesOf('Dockerfile')) {
    const [, instruction, argument] = /^(\w+) (.*)$/.exec(line);
    if (instruction === 'FROM') {
      stage = { base: argument.split(' ')[0], root: scratchFolder(t), workdir: '/', env: {} };
      stages.set(argument.split(' AS ')[1], stage);
      chmodSync(stage.root, 0o755);
      mkdirSync(join(stage.root, 'usr/local/bin'), { recursive: true });
    } else if (instruction === 'WORKDIR')
      mkdirSync(join(stage.root, (stage.workdir = argument)), { recursive: true });
    else if (instruction === 'ENV')
      Object.assign(stage.env, Object.fromEntries([argument.split('=')]));
    else if (instruction === 'COPY') copy(stage, stages, argument);
    else if (instruction === 'RUN')
      await sh(within(stage, argument), join(stage.root, stage.workdir), stage.env);
    else if (['USER', 'EXPOSE', 'ENTRYPOINT', 'CMD'].includes(instruction))
      stage[instruction] = argument;
    else throw new Error(`the replay does not know ${instruction}`);
  }
  return stage;
}

t.setTimeout(600_000);
t.test(
  "the Dockerfile's steps give a gateway that runs unprivileged on files it cannot change",
  { timeout: 600_000 },
  async (t) => {
    const image = await replay(t);
    const home = join(image.root, image.workdir);
    t.match(image, { base: /^node:24/, USER: /^[1-9]\d*:[1-9]\d*$/ });
    t.strictSame(
      ['src', 'node_modules/typescript', 'node_modules/tap'].filter((path) =>
        existsSync(join(home, path)),
      ),
      [],
    );

    const dataDir = within(image, '/var/lib/sallyport');
    writeFiles(
      within(image, '/etc/sallyport'),
      gatewayFiles(shopConfig(await echoUpstream(t), { gateway: { ...managed(), dataDir } })),
    );
    // The base image's Node, where any user can reach it.
    cpSync(process.execPath, within(image, '/usr/local/bin/node'));
    const listing = () =>
      sh(
        `find . -path ./var/lib/sallyport -prune -o -printf '%p %T@\\n' | sort | cksum`,
        image.root,
      );
    const before = await listing();

    const [command, ...args] = [...JSON.parse(image.ENTRYPOINT), ...JSON.parse(image.CMD)].map(
      (word) => within(image, word),
    );
    const [uid, gid] = image.USER.split(':').map(Number);
    const env = {
      ...image.env,
      PATH: within(image, '/usr/local/bin'),
      TMPDIR: '/nonexistent',
      HOME: '/nonexistent',
    };
    const gateway = watch(t, spawn(command, args, { cwd: home, env, ...(isRoot && { uid, gid }) }));
    const { url } = JSON.parse((await gateway.waitFor(/^.*"listening".*$/m))[0]);

    // Between them these load every native module: SQLite, argon2 and bcrypt.
    t.equal(
      (await send(url, '/auth/register', { json: { username: 'carol', password: PASSWORD } }))
        .status,
      201,
    );
    const { json } = await send(url, '/auth/login/password', {
      json: { username: 'ada', password: PASSWORD },
    });
    t.equal((await send(url, '/orders/1', { headers: bearer(json.access_token) })).status, 200);
    gateway.child.kill('SIGHUP');
    await gateway.waitFor(/was reloaded/);
    t.equal(await gateway.stop('SIGTERM'), 0);
    t.equal(await listing(), before, 'nothing outside dataDir was written');
  },
);
