/** A place in a request where a credential travels. Header names are lower case. */
export interface CredentialPlace {
  readonly in: 'header' | 'cookie' | 'query';
  readonly name: string;
}

/** How long a credential stays good, for connections that outlive their request. */
export interface Lease {
  /** When the credential expires, in milliseconds since the epoch. */
  readonly expiresAt?: number;
  /** Calls `onEnd` if the credential is withdrawn before then. Returns a function that stops watching. */
  watch?(onEnd: () => void): () => void;
}
