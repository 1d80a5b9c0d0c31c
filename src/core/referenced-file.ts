import { z } from 'zod';
import type { KeyPath } from './finding.js';

/** A file that the configuration names, with the text that it held when it was loaded. */
export class ReferencedFile {
  constructor(
    /** Absolute. */
    readonly path: string,
    readonly content: string,
  ) {}
}

/**
 * A key that names a file. Schemas do no I/O: given a name, this one fails with a request for the
 * file, and the loader parses again with a `ReferencedFile` in the name's place.
 *
 * @example
 * const cert = referencedFile.refine(({ content }) => isPem(content), 'is not a PEM certificate');
 * cert.parse(new ReferencedFile('/etc/tls/cert.pem', pem));
 */
export const referencedFile = z
  .unknown()
  .transform((value, context) => {
    if (value instanceof ReferencedFile) return value;
    const message = 'must be the path of a file';
    context.addIssue(
      typeof value === 'string' && value !== ''
        ? { code: 'custom', message, params: { requestedFile: value } }
        : { code: 'invalid_type', message, expected: 'string' },
    );
    return z.NEVER;
  })
  .meta({ type: 'string' });

/** The file that an issue asks for, if it is such a request. */
export function fileRequestOf(
  issue: z.core.$ZodIssue,
): { readonly path: KeyPath; readonly name: string } | undefined {
  const name: unknown = issue.code === 'custom' ? issue.params?.requestedFile : undefined;
  return typeof name === 'string' ? { path: issue.path, name } : undefined;
}
