import { Worker } from 'node:worker_threads';
import { messageOf } from '../../core/errors.js';
import type { Reply, Request } from './worker.js';

/** The worker thread that holds a database file, seen from outside. */
export class Thread {
  readonly #worker: Worker;
  readonly #exited: Promise<void>;
  readonly #waiting = new Map<number, (reply: Reply) => void>();
  #lastId = 0;
  /** Why the thread has ended. */
  #end: string | undefined;

  constructor(file: string) {
    this.#worker = new Worker(new URL('worker.js', import.meta.url), {
      workerData: file,
      // Some of the program's own options, such as `--input-type`, keep a worker from starting.
      execArgv: [],
      env: { ...process.env, NODE_OPTIONS: '' },
      // libsql frees a result's native memory only when its small wrapper is collected.
      resourceLimits: { maxYoungGenerationSizeMb: 1 },
    });
    this.#worker.on('message', (reply: Reply) => this.#deliver(reply));
    this.#worker.on('error', (error) => (this.#end = messageOf(error)));
    this.#exited = new Promise((resolve) => {
      this.#worker.once('exit', () => {
        const error = (this.#end ??= 'closed');
        for (const id of this.#waiting.keys()) this.#deliver({ id, error, isBusy: false });
        resolve();
      });
    });
  }

  get hasEnded(): boolean {
    return this.#end !== undefined;
  }

  ask(request: Omit<Request, 'id'>): Promise<Reply> {
    const id = ++this.#lastId;
    if (this.#end !== undefined) return Promise.resolve({ id, error: this.#end, isBusy: false });
    this.#worker.postMessage({ ...request, id });
    return new Promise((resolve) => this.#waiting.set(id, resolve));
  }

  close(): Promise<void> {
    this.#worker.postMessage('close');
    return this.#exited;
  }

  #deliver(reply: Reply): void {
    this.#waiting.get(reply.id)?.(reply);
    this.#waiting.delete(reply.id);
  }
}
