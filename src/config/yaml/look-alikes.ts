import type { Mistake } from './mistake.js';

// Word processors, web pages and input methods leave characters that look like YAML's own. YAML
// reads them as text, so `[A，B]` would quietly be one item.

const BLANK = '[\\u00a0\\u2000-\\u200b\\u202f\\u2060\\u3000\\ufeff]';
const PUNCTUATION = '[：，、［］｛｝＃－–—“”‘’]';

const ANYWHERE = new RegExp(`${BLANK}|${PUNCTUATION}`);
const IN_KEY = new RegExp(`${BLANK}|[：，“”‘’＃]|^[－–—]`);
const IN_VALUE = new RegExp(
  [
    `^${BLANK}|${BLANK}$|${BLANK}(?=#)`,
    `(?<=^(?:-|[A-Za-z][\\w-]{0,40}:))${BLANK}`,
    '(?<=^[A-Za-z][\\w-]{0,40})：',
    '^[［｛]|^[－–—](?= )|^[“‘](?=.*[”’]$)',
  ].join('|'),
);
const IN_LIST_ITEM = new RegExp(`${IN_VALUE.source}|[，、]`);

const PATTERNS = { line: ANYWHERE, key: IN_KEY, value: IN_VALUE, flowItem: IN_LIST_ITEM };

const MEANINGS: readonly (readonly [characters: string, name: string, fix: string])[] = [
  ['：', 'a full-width colon', 'replace it with `:` and a space'],
  ['，、', 'a full-width comma', 'replace it with `,`'],
  ['［］｛｝', 'a full-width bracket', 'replace it with the ASCII bracket'],
  ['＃', 'a full-width number sign', 'replace it with `#`'],
  ['－–—', 'a typographic dash', 'replace it with `-`'],
  ['“”‘’', 'a typographic quote', 'replace it with `"`'],
  ['\u200b\u2060\ufeff', 'an invisible zero-width character', 'delete it'],
  ['\u00a0\u202f', 'a non-breaking space', 'replace it with an ordinary space'],
];

/** The first look-alike in unquoted `text`, which starts at `offset`. */
export function lookAlikeIn(
  text: string,
  offset: number,
  role: keyof typeof PATTERNS,
): Mistake | undefined {
  const match = PATTERNS[role].exec(text);
  if (match === null) return undefined;
  const [character] = match;
  const [, name = 'a wide or narrow space', fix = 'replace it with an ordinary space'] =
    MEANINGS.find(([characters]) => characters.includes(character)) ?? [];
  const codePoint = character.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0');
  return {
    code: 'look_alike_character',
    offset: offset + match.index,
    message: `${name} (U+${codePoint}) stands here, which YAML reads as text`,
    suggestion: `${fix}; if it is meant, put the text in quotes`,
  };
}
