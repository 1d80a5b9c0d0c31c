/** Tells a process which records of a store have changed, whichever process changed them. */
export interface Changes {
  /** Whether news arrives. While it does not, nothing that was cached may be trusted. */
  isLive(): boolean;
  /**
   * A change made by this process is told before its write resolves. Without a key, anything may
   * have changed, as after a gap in the news. Returns a function that unsubscribes.
   */
  subscribe(listener: (key?: string) => void): () => void;
}
