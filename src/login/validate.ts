import { z } from 'zod';
import { RefusalError } from '../core/errors.js';
import { flag, text } from '../core/schema.js';

/** Checks what a caller posted, and refuses with a message for each field that is wrong. */
export function validateFields<T extends z.ZodType>(
  schema: T,
  fields: Readonly<Record<string, unknown>>,
): z.output<T> {
  // A form posts its empty inputs too.
  const filled = Object.entries(fields).filter(([, value]) => value !== '' && value !== null);
  const result = schema.safeParse(Object.fromEntries(filled), {
    error: (issue) => {
      if (issue.code !== 'invalid_type') return undefined;
      return issue.input === undefined ? 'is required' : `must be a ${issue.expected}`;
    },
  });
  if (result.success) return result.data;
  const messages = result.error.issues.map(
    ({ path, message }) => [path.join('.'), message] as const,
  );
  throw new RefusalError('validation_failed', { fields: Object.fromEntries(messages.reverse()) });
}

/** Text that a person typed. */
export function typed(maxLength: number): z.ZodType<string> {
  return text.refine(
    (value) => value.length <= maxLength,
    `must be at most ${maxLength} characters`,
  );
}

export function newPassword(minLength: number): z.ZodType<string> {
  return typed(1024).refine(
    (password) => Array.from(password).length >= minLength,
    `must be at least ${minLength} characters`,
  );
}

const DIGITS = new Map<unknown, boolean>([
  [1, true],
  ['1', true],
  [0, false],
  ['0', false],
]);

export const checkbox = z.preprocess((value) => DIGITS.get(value) ?? value, flag).default(false);
