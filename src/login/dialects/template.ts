import { claimAt, isRecord } from '../../core/claims.js';
import type { KeyPath } from '../../core/finding.js';
import { nearest } from '../../core/suggest.js';

/**
 * JSON in which a string such as `$user.name` stands for a value. Values replace whole strings and
 * are never read as templates themselves, so no text can change the shape of an answer.
 */
export type Template = unknown;

export type Values = Readonly<Record<string, unknown>>;

export interface Flaw {
  readonly path: KeyPath;
  /** Follows the name of the key. */
  readonly message: string;
}

const FIRST = '$first';

/** A placeholder without a value gives `undefined`, and its key or item is left out. */
export function fill(template: Template, values: Values): unknown {
  if (typeof template === 'string') {
    const name = placeholderOf(template);
    return name === undefined ? template.replace(/^\$\$/, '$') : claimAt(values, name);
  }
  if (Array.isArray(template)) {
    return template.map((item) => fill(item, values)).filter((item) => item !== undefined);
  }
  if (!isRecord(template)) return template;
  const choices = template[FIRST];
  if (Array.isArray(choices)) {
    const filled = choices.map((choice) => fill(choice, values));
    return filled.find((value) => !isEmpty(value)) ?? filled.at(-1);
  }
  const entries = Object.entries(template).map(([key, item]) => [key, fill(item, values)] as const);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/** The mistakes in a template that may use `known`. There, `posted.*` stands for any name below. */
export function flawsOf(template: Template, known: readonly string[], path: KeyPath): Flaw[] {
  if (typeof template === 'string') {
    const name = placeholderOf(template);
    if (name === undefined || known.includes(name)) return [];
    if (known.includes(name.replace(/\..+$/, '.*'))) return [];
    const meant = nearest(name, known);
    const hint = meant ? `did you mean \`$${meant}\`?` : `here there are $${known.join(', $')}`;
    return [{ path, message: `has the unknown placeholder \`${template}\`; ${hint}` }];
  }
  if (Array.isArray(template)) {
    return template.flatMap((item, index) => flawsOf(item, known, [...path, index]));
  }
  const entries = isRecord(template) ? Object.entries(template) : [];
  return entries.flatMap(([key, item]) => {
    const at = [...path, key];
    if (key.startsWith('$') && !(key === FIRST && entries.length === 1 && Array.isArray(item))) {
      return [{ path: at, message: 'must be `$first` with a list, and alone in its map' }];
    }
    return flawsOf(item, known, at);
  });
}

function placeholderOf(text: string): string | undefined {
  return /^\$[a-z]/i.test(text) ? text.slice(1) : undefined;
}

function isEmpty(value: unknown): boolean {
  return Array.isArray(value) ? value.length === 0 : (value ?? '') === '';
}
