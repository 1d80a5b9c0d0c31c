import type { KeyStore } from '../../core/state.js';

/** Keys that end with the process. They do for assertions, which live a minute. */
export class MemoryKeys implements KeyStore {
  readonly location = 'memory';
  readonly changes = { subscribe: () => (): void => undefined };
  #document: string | undefined;

  read(): Promise<string | undefined> {
    return Promise.resolve(this.#document);
  }

  replace(expected: string | undefined, next: string): Promise<boolean> {
    const isExpected = this.#document === expected;
    if (isExpected) this.#document = next;
    return Promise.resolve(isExpected);
  }
}
