import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { runWarm } from './support/warm-cli.js';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const PAGES = [
  'README.md',
  ...['docs', 'examples', 'helm', 'bench', 'monitoring'].flatMap((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true })
      .filter((name) => name.endsWith('.md') && !name.includes('node_modules'))
      .map((name) => join(folder, name)),
  ),
];

const read = (page) => readFileSync(join(ROOT, page), 'utf8');
const proseOf = (page) => read(page).replace(/^ *```.*?^ *```/gms, '');

/** As GitHub makes them: a repeated heading gets a number. */
function anchorsOf(page) {
  const anchors = new Set();
  for (const [, heading] of proseOf(page).matchAll(/^#+ (.+)/gm)) {
    const slug = heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-');
    let anchor = slug;
    for (let n = 1; anchors.has(anchor); n++) anchor = `${slug}-${n}`;
    anchors.add(anchor);
  }
  return anchors;
}

/** The relative links. One to a folder leads to its README, if it has one. */
function linksOf(page) {
  const prose = proseOf(page).replace(/`[^`\n]*`/g, '');
  return [...prose.matchAll(/\]\((?![a-z]+:)([^)]*)\)/g)].map(([, written]) => {
    const [path, anchor] = written.split('#');
    const target = path === '' ? page : join(dirname(page), path);
    const readme = join(target, 'README.md');
    return { page, written, anchor, target: PAGES.includes(readme) ? readme : target };
  });
}

async function commandsOf(...parent) {
  const { stdout } = await runWarm([...parent, '--help']);
  const [, listed] = /^Commands:\n(.*?)\n\n/ms.exec(`${stdout}\n`);
  return listed.match(/(?<=^ {2})[a-z-]+/gm).filter((name) => name !== 'help');
}

const unlistedIn = (text, commands) =>
  commands.filter((name) => !new RegExp(`^\\| [^|]*\`${name}[ \`]`, 'm').test(text));

t.test('every relative link and anchor resolves', async (t) => {
  const anchors = new Map(PAGES.map((page) => [page, anchorsOf(page)]));
  const resolves = ({ target, anchor }) =>
    anchor === undefined ? existsSync(join(ROOT, target)) : anchors.get(target)?.has(anchor);
  const broken = PAGES.flatMap(linksOf).filter((link) => !resolves(link));
  t.strictSame(
    broken.map(({ page, written }) => `${page}: ${written}`),
    [],
  );
});

t.test('every page can be reached from the README', async (t) => {
  const reached = new Set(['README.md']);
  for (const page of reached) {
    for (const { target } of linksOf(page)) if (PAGES.includes(target)) reached.add(target);
  }
  t.strictSame(
    PAGES.filter((page) => !reached.has(page)),
    [],
  );
});

t.test('every command has a row in the manual', async (t) => {
  t.strictSame(unlistedIn(read('docs/cli.md'), await commandsOf()), []);
  const sections = read('docs/administration.md').split(/^## /m);
  for (const group of ['users', 'apps', 'sessions', 'keys']) {
    const section = sections.find((text) => text.startsWith(`${group}\n`));
    t.strictSame(unlistedIn(section, await commandsOf(group)), [], group);
  }
});
