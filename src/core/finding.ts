/** A position in a configuration file. Lines and columns count from 1. */
export interface Place {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

/** The keys and list positions that lead to a value in a document. */
export type KeyPath = readonly PropertyKey[];

/** A validated document that still knows where each of its values was written. */
export interface Located<T> {
  readonly value: T;
  /** The place of the value at `path`, or of its nearest parent that was written. */
  readonly placeOf: (path: KeyPath) => Place;
}

/** A mistake or a doubt about the configuration. */
export interface Finding {
  readonly severity: 'error' | 'warning';
  /** Stable, in snake case, such as `unknown_key`. */
  readonly code: string;
  readonly place: Place;
  readonly message: string;
  /** What to do about it. */
  readonly suggestion?: string;
  /** Other places that take part, such as the first of two chains with one name. */
  readonly related?: readonly { readonly place: Place; readonly message: string }[];
}

export function formatPlace({ file, line, column }: Place): string {
  return `${file}:${line}:${column}`;
}
