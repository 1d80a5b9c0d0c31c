import type { ErrorCode, YAMLError } from 'yaml';
import { lookAlikeIn } from './look-alikes.js';
import { type Mistake, QUOTE_IT } from './mistake.js';

type Words = readonly [message: string, suggestion: string];

const ALIGN = 'line it up with the other keys or items of its level';

/** The parser's own messages quote the text, so none of them is passed on. */
const BY_CODE: Partial<Record<ErrorCode, Words>> = {
  BAD_DQ_ESCAPE: [
    'a backslash inside double quotes starts an escape, and this is not one',
    'use single quotes, or double the backslash',
  ],
  BAD_INDENT: ['this line is indented wrongly, or a bracket before it is not closed', ALIGN],
  BAD_SCALAR_START: ['an unquoted value cannot start with this character', QUOTE_IT],
  BLOCK_AS_IMPLICIT_KEY: [
    'a value holds `: `, or the next line is indented too far',
    `${QUOTE_IT}, or line the next line up with its level`,
  ],
  BLOCK_IN_FLOW: ['a comma is missing, or a value holds `: `', `add the comma, or ${QUOTE_IT}`],
  MULTILINE_IMPLICIT_KEY: [
    'this is not a `key: value` line',
    'put a colon and a space after the key, or `#` before a comment',
  ],
  RESOURCE_EXHAUSTION: ['the nesting is too deep', 'check for brackets that are not closed'],
};

/** Causes that show in the text of a line, once its quoted parts and comment are blanked. */
const BY_LINE: readonly (readonly [code: string, pattern: RegExp, ...Words])[] = [
  [
    'tab_indentation',
    /(?<=^[ -]{0,200})\t/,
    'a tab is used for indentation, and YAML allows only spaces',
    'replace the tabs in this file with spaces',
  ],
  ['invalid_yaml', /^```/, 'this is a Markdown code fence, not YAML', 'remove the line'],
  [
    'merge_conflict',
    /^(<{7}|={7}|>{7})/,
    'a merge conflict is not resolved',
    'resolve it and remove the markers',
  ],
  [
    'needs_quotes',
    /(?<=[[{].{0,500})\$\{/,
    'inside `[...]` or `{...}`, the braces of `${...}` end the value',
    `${QUOTE_IT}: "\${NAME}"`,
  ],
  [
    'needs_quotes',
    /(?<=[:,[-] {0,8})\{[\w@-]{1,40}\}[^\s,\]}]/,
    'a value that starts with `{`, such as `{bcrypt}...`, is read as a map',
    QUOTE_IT,
  ],
  [
    'needs_quotes',
    /(?<=[[{].{0,500})\/[^\s,[\]{}]{0,200}\{/,
    'inside `[...]` or `{...}`, the braces of a path such as `/a/{id}` end the value',
    `${QUOTE_IT}: "/a/{id}"`,
  ],
  [
    'needs_quotes',
    /(?<=[:,[-] {0,8})\*(?![\w-])/,
    'a value that starts with `*`, such as `*.example.com`, is read as an alias',
    QUOTE_IT,
  ],
];

/** How much of a line is searched for a cause. */
const MAX_LINE = 2000;

/**
 * A document's parse errors in plain words. One slip sets off many errors, so after the first only
 * those with a cause of their own are kept.
 */
export function syntaxMistakes(text: string, errors: readonly YAMLError[]): Mistake[] {
  const mistakes = new Map<number | string, Mistake>();
  for (const error of errors.toSorted((a, b) => a.pos[0] - b.pos[0]).slice(0, 200)) {
    const [start, end] = error.pos;
    const cause = causeOnLineOf(text, start) ?? causeOnLineOf(text, Math.max(start, end - 1));
    const mistake = cause ?? (mistakes.size === 0 ? describe(error, text) : undefined);
    if (mistake === undefined) continue;
    const identity = mistake.code === 'needs_quotes' ? mistake.offset : mistake.code;
    if (!mistakes.has(identity)) mistakes.set(identity, mistake);
  }
  return [...mistakes.values()];
}

function causeOnLineOf(text: string, offset: number): Mistake | undefined {
  const start = offset === 0 ? 0 : text.lastIndexOf('\n', offset - 1) + 1;
  const [raw = ''] = text.slice(start, start + MAX_LINE).split('\n', 1);
  const line = raw
    .replace(/"(?:[^"\\]|\\.)*"|'[^']*'/g, (quoted) => '"'.repeat(quoted.length))
    .replace(/(^|[ \t])#.*/, '$1');
  for (const [code, pattern, message, suggestion] of BY_LINE) {
    const match = pattern.exec(line);
    if (match !== null) return { code, offset: start + match.index, message, suggestion };
  }
  return lookAlikeIn(line, start, 'line');
}

function describe(error: YAMLError, text: string): Mistake {
  const code = 'invalid_yaml';
  const [offset] = error.pos;
  if (error.code === 'MISSING_CHAR' && /closing .quote/.test(error.message)) {
    // The error is where the text ran out; the quote that opened it is the place to look.
    const quote = error.message.includes('"') ? '"' : "'";
    const opening = Math.max(0, text.lastIndexOf(quote, offset - 1));
    return { code, offset: opening, message: 'a quote is not closed', suggestion: 'close it' };
  }
  const isBareLine = error.message.startsWith('Implicit map keys need');
  const [message, suggestion] = BY_CODE[isBareLine ? 'MULTILINE_IMPLICIT_KEY' : error.code] ?? [
    'this is not valid YAML',
    'check the indentation, commas, brackets and quotes here and on the line before',
  ];
  return { code, offset, message, suggestion };
}
