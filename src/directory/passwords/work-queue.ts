import { RefusalError } from '../../core/errors.js';

/**
 * Runs a few jobs at a time. Those who wait take turns, so that one caller's flood neither delays
 * the others nor keeps them out: when the queue is full, the longest line loses its last job.
 */
export class WorkQueue {
  readonly #lines = new Map<string, { start(): void; refuse(error: Error): void }[]>();
  #room: number;
  #free: number;

  constructor(concurrency: number, maxWaiting: number) {
    this.#free = concurrency;
    this.#room = maxWaiting;
  }

  async run<T>(caller: string, job: () => Promise<T>): Promise<T> {
    if (this.#free > 0) this.#free -= 1;
    else await this.#wait(caller);
    try {
      return await job();
    } finally {
      this.#startNext();
    }
  }

  #wait(caller: string): Promise<void> {
    return new Promise((start, refuse) => {
      const line = this.#lines.get(caller) ?? [];
      this.#lines.set(caller, line);
      line.push({ start, refuse });
      if (this.#room > 0) this.#room -= 1;
      else this.#shed([caller, line]);
    });
  }

  #shed(newest: [string, { refuse(error: Error): void }[]]): void {
    const [caller, line] = [...this.#lines].reduce(
      (a, b) => (b[1].length > a[1].length ? b : a),
      newest,
    );
    const full = { reason: 'the password queue is full', retryAfter: 1 };
    line.pop()?.refuse(new RefusalError('overloaded', full));
    if (line.length === 0) this.#lines.delete(caller);
  }

  #startNext(): void {
    const [next] = this.#lines;
    if (next === undefined) {
      this.#free += 1;
      return;
    }
    const [caller, line] = next;
    this.#lines.delete(caller);
    if (line.length > 1) this.#lines.set(caller, line);
    this.#room += 1;
    line.shift()?.start();
  }
}
