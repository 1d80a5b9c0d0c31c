import { write, writeSync } from 'node:fs';
import { codeOf } from '../core/errors.js';

/** If the reader stalls, lines beyond this are dropped; requests never wait. */
const MAX_QUEUED_BYTES = 16 * 2 ** 20;
const BATCH_BYTES = 64 * 2 ** 10;
const BATCH_INTERVAL = 50;
const RETRY_INTERVAL = 5;
const NEWLINE = 0x0a;

/**
 * Writes lines in batches, off the event loop. pino's own destination measures its whole buffer for
 * each line, and at exit waits for a stalled reader for ever.
 */
class StandardOutput {
  droppedLines = 0;
  // Node makes a pipe non-blocking when `process.stdout` is first read, so no thread hangs on it.
  readonly #fd = process.stdout.fd;
  readonly #queue: Buffer[] = [];
  readonly #onIdle = new Set<() => void>();
  #queuedBytes = 0;
  // Each line is encoded as it comes. Joined as text, its dozens of pieces would outlive collections.
  readonly #batch = Buffer.allocUnsafe(BATCH_BYTES);
  #batchBytes = 0;
  #timer: NodeJS.Timeout | undefined;
  #state: 'idle' | 'writing' | 'waiting' = 'idle';

  constructor() {
    process.on('exit', () => this.#writeRest());
  }

  write(line: string): void {
    const mostBytes = 3 * line.length;
    if (this.#batchBytes + mostBytes > BATCH_BYTES) this.#send();
    if (mostBytes > BATCH_BYTES) this.#enqueue(Buffer.from(line));
    else this.#batchBytes += this.#batch.write(line, this.#batchBytes);
    // The first line after a silence goes at once.
    if (this.#timer === undefined) this.#tick();
  }

  /** Resolves when everything is written, or after `timeout`. */
  drain(timeout: number): Promise<void> {
    this.#send();
    if (this.#state === 'idle') return Promise.resolve();
    return new Promise((resolve) => {
      const done = (): void => {
        clearTimeout(deadline);
        this.#onIdle.delete(done);
        resolve();
      };
      const deadline = setTimeout(done, timeout);
      this.#onIdle.add(done);
    });
  }

  #tick(): void {
    this.#timer =
      this.#batchBytes === 0 ? undefined : setTimeout(() => this.#tick(), BATCH_INTERVAL).unref();
    this.#send();
  }

  #send(): void {
    this.#closeBatch();
    if (this.#state === 'idle') this.#writeNext();
  }

  #closeBatch(): void {
    if (this.#batchBytes > 0) this.#enqueue(Buffer.from(this.#batch.subarray(0, this.#batchBytes)));
    this.#batchBytes = 0;
  }

  #enqueue(bytes: Buffer): void {
    if (this.#queuedBytes + bytes.length > MAX_QUEUED_BYTES) {
      this.#drop(bytes);
      return;
    }
    this.#queue.push(bytes);
    this.#queuedBytes += bytes.length;
  }

  #writeNext(): void {
    const [bytes] = this.#queue;
    this.#state = bytes === undefined ? 'idle' : 'writing';
    if (bytes === undefined) {
      for (const done of this.#onIdle) done();
      return;
    }
    write(this.#fd, bytes, (error, written) => {
      if (codeOf(error) === 'EAGAIN') {
        this.#state = 'waiting';
        setTimeout(() => this.#writeNext(), RETRY_INTERVAL).unref();
        return;
      }
      // A reader that has left, or a full disk, loses these lines and stops nothing.
      if (error) this.#drop(bytes);
      const taken = error ? bytes.length : written;
      this.#queuedBytes -= taken;
      if (taken === bytes.length) this.#queue.shift();
      else this.#queue[0] = bytes.subarray(taken);
      this.#writeNext();
    });
  }

  #drop(bytes: Buffer): void {
    for (let at = bytes.indexOf(NEWLINE); at !== -1; at = bytes.indexOf(NEWLINE, at + 1)) {
      this.droppedLines++;
    }
  }

  #writeRest(): void {
    this.#closeBatch();
    try {
      writeSync(this.#fd, Buffer.concat(this.#queue.slice(this.#state === 'writing' ? 1 : 0)));
    } catch {
      // What the reader will not take now is lost: there is no later, and nowhere to say so.
    }
  }
}

let shared: StandardOutput | undefined;

/** The gateways of one process share it, so that their lines never mix. */
export function standardOutput(): StandardOutput {
  return (shared ??= new StandardOutput());
}
