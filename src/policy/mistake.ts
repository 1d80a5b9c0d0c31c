import type { Finding, KeyPath, Place } from '../core/finding.js';

/** What is wrong with one value of a policy file. Whoever knows the value's place reports it. */
export class Mistake extends Error {
  override readonly name = 'Mistake';

  constructor(
    readonly code: string,
    message: string,
    readonly suggestion: string,
  ) {
    super(message);
  }
}

/** A part of a policy file, which collects the mistakes found in it. */
export class Site {
  constructor(
    readonly placeOf: (path: KeyPath) => Place,
    private readonly findings: Finding[],
  ) {}

  get place(): Place {
    return this.placeOf([]);
  }

  at(...keys: KeyPath): Site {
    return new Site((path) => this.placeOf([...keys, ...path]), this.findings);
  }

  report(finding: Omit<Finding, 'severity' | 'place'>): void {
    this.findings.push({ severity: 'error', place: this.place, ...finding });
  }

  /** The result of `compile`, or undefined once its mistake has been reported. */
  attempt<T>(compile: () => T): T | undefined {
    try {
      return compile();
    } catch (error) {
      if (!(error instanceof Mistake)) throw error;
      this.report({ code: error.code, message: error.message, suggestion: error.suggestion });
      return undefined;
    }
  }

  /** Compiles each item of the list at this site, leaving out those with a mistake. */
  attemptEach<T>(items: readonly string[], compile: (item: string) => T): T[] {
    return items
      .map((item, i) => this.at(i).attempt(() => compile(item)))
      .filter((result) => result !== undefined);
  }
}
