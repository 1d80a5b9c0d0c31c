/** A stored password, parsed. */
export interface StoredPassword {
  /** Names the algorithm and its parameters: passwords with one `cost` take equally long to check. */
  readonly cost: string;
  /** A single round of hashing, or none: it logs in only with `allowWeakHashes`. */
  readonly isWeak: boolean;
  /** Whether to store a new hash of this password, which has just been verified. */
  needsRehash(password: string): boolean;
  /** Checks a password off the event loop. */
  verify(password: string): Promise<boolean>;
}

/** Parses what follows the `{id}` of a stored password, or gives `undefined` if it is malformed. */
export type Scheme = (encoded: string) => StoredPassword | undefined;

/**
 * HMAC pads its key with NUL bytes, and bcrypt repeats its key after one, so a text with a NUL can
 * match without being the password. Hashing that text anew would lock the real password out.
 */
export function isUnambiguous(password: string): boolean {
  return !password.includes('\0');
}
