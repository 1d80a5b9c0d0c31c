import type { z } from 'zod';
import { RefusalError } from '../core/errors.js';

/** Checks what a caller posted, and refuses with a message for each field that is wrong. */
export function validateFields<T extends z.ZodType>(schema: T, fields: unknown): z.output<T> {
  const result = schema.safeParse(fields, {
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
