import { createRequire } from 'node:module';
import type { RE2JS } from 're2js';
import { messageOf } from '../core/errors.js';
import { Mistake } from './mistake.js';

let engine: typeof RE2JS | undefined;

/** Compiles with RE2, whose time is linear in the input. It is loaded at first use. */
export function compileRegex(source: string): RE2JS {
  engine ??= (createRequire(import.meta.url)('re2js') as { RE2JS: typeof RE2JS }).RE2JS;
  try {
    return engine.compile(source);
  } catch (error) {
    throw new Mistake(
      'invalid_regex',
      `\`${source}\` is not a valid regular expression: ${messageOf(error)}`,
      'use RE2 syntax, which has no lookaround and no backreferences',
    );
  }
}
