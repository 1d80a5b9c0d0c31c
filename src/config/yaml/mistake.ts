/** A mistake in YAML text. Its words never quote the text, which may hold a secret. */
export interface Mistake {
  readonly code: string;
  readonly offset: number;
  readonly message: string;
  readonly suggestion: string;
  /** For a duplicate key: where it was first set. */
  readonly firstOffset?: number;
}

export const QUOTE_IT = 'put the whole value in quotes';

export function duplicateKey(key: string, offset: number, firstOffset: number): Mistake {
  return {
    code: 'duplicate_key',
    offset,
    firstOffset,
    message: `duplicate key \`${key}\``,
    suggestion: 'keep one of the two, or combine them',
  };
}
