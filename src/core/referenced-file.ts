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
export const referencedFile = fileSchema('text');

/** The same for a file that may not be text, such as an image. Its `content` is in base64. */
export const referencedBinaryFile = fileSchema('base64');

export type FileForm = 'text' | 'base64';

export interface FileRequest {
  readonly path: KeyPath;
  readonly name: string;
  readonly form: FileForm;
}

function fileSchema(form: FileForm): z.ZodType<ReferencedFile> {
  return z
    .unknown()
    .meta({ title: 'file' })
    .transform((value, context) => {
      if (value instanceof ReferencedFile) return value;
      const message = 'must be the path of a file';
      context.addIssue(
        typeof value === 'string' && value !== ''
          ? { code: 'custom', message, params: { requestedFile: value, form } }
          : { code: 'invalid_type', message, expected: 'string' },
      );
      return z.NEVER;
    });
}

/** The file that an issue asks for, if it is such a request. */
export function fileRequestOf(issue: z.core.$ZodIssue): FileRequest | undefined {
  const params = issue.code === 'custom' ? issue.params : undefined;
  const name: unknown = params?.requestedFile;
  if (typeof name !== 'string') return undefined;
  return { path: issue.path, name, form: params?.form === 'base64' ? 'base64' : 'text' };
}
