import { stat } from 'node:fs/promises';
import { setTimeout } from 'node:timers/promises';

const POLL_INTERVAL = 500;
/** A change must have rested this long, so that a file which is being written is not read halfway. */
const SETTLING_TIME = 200;

/** What a load read, and when it began, by the wall clock that also stamps files. */
export interface Reading {
  readonly files: readonly string[];
  readonly startedAt: number;
}

type Stamps = ReadonlyMap<string, string>;

/**
 * Polls the configuration's files, since file events miss a swapped symbolic link (which is how
 * Kubernetes updates a volume) and do not cross network file systems.
 */
export class Watcher {
  readonly #stopped = new AbortController();
  #stamps: Stamps = new Map();

  /** Makes `load` the reading that later changes are measured against. */
  async track<T extends Reading>(load: () => Promise<T>): Promise<T> {
    // Stamped before they are read, so that a change during the load counts as one.
    const before = await stampsOf(this.#stamps.keys());
    this.#stamps = before;
    const reading = await load();
    const added = await stampsOf(
      reading.files.filter((file) => !before.has(file)),
      reading.startedAt,
    );
    this.#stamps = new Map(
      reading.files.map((file) => [file, before.get(file) ?? added.get(file) ?? '']),
    );
    return reading;
  }

  /** Calls `onChange`, which is to `track` a new load, after each change until `stop`. */
  async run(onChange: () => Promise<unknown>): Promise<void> {
    const { signal } = this.#stopped;
    const pause = (time: number): Promise<boolean> =>
      setTimeout(time, true, { signal, ref: false }).catch(() => false);
    let unsettled: Stamps | undefined;
    while (await pause(unsettled ? SETTLING_TIME : POLL_INTERVAL)) {
      const now = await stampsOf(this.#stamps.keys());
      const hasSettled = unsettled !== undefined && isSame(now, unsettled);
      unsettled = isSame(now, this.#stamps) ? undefined : now;
      if (unsettled === undefined || !hasSettled || signal.aborted) continue;
      unsettled = undefined;
      await onChange();
    }
  }

  stop(): void {
    this.#stopped.abort();
  }
}

/** A file that changed after `since` gets a stamp that matches none. */
async function stampsOf(files: Iterable<string>, since = Infinity): Promise<Stamps> {
  const stamps = new Map<string, string>();
  // One at a time, which leaves the thread pool to requests.
  for (const file of files) {
    const stats = await stat(file).catch(() => undefined);
    if (stats === undefined) stamps.set(file, 'absent');
    else
      stamps.set(
        file,
        stats.ctimeMs > since ? '' : `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}`,
      );
  }
  return stamps;
}

function isSame(a: Stamps, b: Stamps): boolean {
  return a.size === b.size && [...a].every(([file, stamp]) => b.get(file) === stamp);
}
