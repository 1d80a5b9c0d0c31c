/** The steps that a search may still take. It counts work, not time, so that answers repeat. */
export class Budget {
  #left: number;

  /** Steps are also taken from `shared`, which bounds many searches together. */
  constructor(
    steps: number,
    private readonly shared?: Budget,
  ) {
    this.#left = steps;
  }

  get isSpent(): boolean {
    return this.#left < 0 || this.shared?.isSpent === true;
  }

  /** Whether the search may go on. */
  spend(steps: number): boolean {
    this.#left -= steps;
    this.shared?.spend(steps);
    return !this.isSpent;
  }
}
