import type { z } from 'zod';
import { isRecord } from '../../core/claims.js';

export type Issue = z.core.$ZodIssue;

const TYPES: Readonly<Record<string, string>> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a map of keys',
  record: 'a map of keys',
};

/** Words for the issues that a schema has none for. They follow a key's name, and quote no value. */
export function plainWords(issue: z.core.$ZodRawIssue): string {
  switch (issue.code) {
    case 'invalid_type':
      return `must be ${TYPES[issue.expected] ?? issue.expected}${foundInstead(issue.input)}`;
    case 'invalid_value':
      return `must be ${oneOf(issue.values)}`;
    case 'invalid_union':
      return Array.isArray(issue.options)
        ? `must be ${oneOf(issue.options)}`
        : `must be ${[...new Set(issue.errors.flat().map(expectation))].join(', or ')}`;
    case 'too_small':
      return bound(
        issue.inclusive === false ? 'more than' : 'at least',
        issue.minimum,
        issue.origin,
      );
    case 'too_big':
      return bound(
        issue.inclusive === false ? 'less than' : 'at most',
        issue.maximum,
        issue.origin,
      );
    case 'invalid_key':
      return issue.issues[0]?.message ?? 'is not a valid name';
    default:
      return 'is not valid';
  }
}

/** Replaces each failed union with the issues of the form that the author was writing. */
export function ofIntendedForms(issues: readonly Issue[]): Issue[] {
  return issues.flatMap((issue) => {
    if (issue.code !== 'invalid_union') return [issue];
    const [meant] = issue.errors
      .filter((form) => !form.some(isOfAnotherForm))
      .sort((a, b) => distance(a) - distance(b));
    if (meant === undefined) return [issue];
    return ofIntendedForms(
      meant.map((inner) => ({ ...inner, path: [...issue.path, ...inner.path] })),
    );
  });
}

/** The words that the value at an issue's path may be. */
export function choicesOf(issue: Issue): string[] {
  if (issue.code === 'invalid_value') return issue.values.map(String);
  if (issue.code !== 'invalid_union') return [];
  if ('options' in issue && issue.options !== undefined) return issue.options.map(String);
  return issue.errors.flat().flatMap((inner) => (inner.path.length === 0 ? choicesOf(inner) : []));
}

function isOfAnotherForm({ code, path }: Issue): boolean {
  return path.length === 0 && (code === 'invalid_type' || code === 'invalid_value');
}

function distance(form: readonly Issue[]): number {
  return form.reduce(
    (sum, issue) => sum + (issue.code === 'unrecognized_keys' ? 10 * issue.keys.length : 1),
    0,
  );
}

function expectation({ message }: Issue): string {
  return message.replace(/^must be |, not a (list|map)$/g, '');
}

function foundInstead(input: unknown): string {
  if (Array.isArray(input)) return ', not a list';
  return isRecord(input) ? ', not a map' : '';
}

function oneOf(values: readonly unknown[]): string {
  const words = values.map((value) => `\`${String(value)}\``).join(', ');
  return values.length === 1 ? words : `one of ${words}`;
}

function bound(relation: string, limit: number | bigint, origin: string): string {
  const amount = `${relation} ${String(limit)}`;
  if (origin === 'string') return `must have ${amount} characters`;
  return origin === 'array' ? `must have ${amount} item(s)` : `must be ${amount}`;
}
