/** A stored password, parsed. */
export interface StoredPassword {
  /** Names the algorithm and its parameters: passwords with one `cost` take equally long to check. */
  readonly cost: string;
  /** Checks a password off the event loop. */
  verify(password: string): Promise<boolean>;
}

/** Parses what follows the `{id}` of a stored password, or gives `undefined` if it is malformed. */
export type Scheme = (encoded: string) => StoredPassword | undefined;
