import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Clock } from '../../core/clock.js';
import type { Lease } from '../../core/credential.js';
import type { Upstream } from './upstream.js';

/** Node fires a longer timer at once. */
const LONGEST_TIMER = 2 ** 31 - 1;
/** How long one side has to take its last bytes and close, after the other has finished. */
const CLOSING_TIME = 5000;

/** The clients' sockets of a listener's WebSockets, from admission until they close. */
export class Tunnels {
  readonly #byUpstream = new Map<string, Set<Socket>>();
  #closed = false;

  get size(): number {
    return [...this.#byUpstream.values()].reduce((sum, open) => sum + open.size, 0);
  }

  /** Counts the socket, and closes it when its lease ends. False if there is no room. */
  admit(socket: Socket, upstream: Upstream, lease: Lease | undefined, clock: Clock): boolean {
    const open = this.#byUpstream.get(upstream.name) ?? new Set();
    if (this.#closed || open.size >= upstream.settings.maxWebSockets) return false;
    this.#byUpstream.set(upstream.name, open.add(socket));

    let timer: NodeJS.Timeout | undefined;
    const expireAt = (time: number): void => {
      const left = time - clock();
      if (left <= 0) socket.destroy();
      else timer = setTimeout(expireAt, Math.min(left, LONGEST_TIMER), time);
    };
    // Watched from before the handshake, so that a withdrawal during it is not missed.
    const stopWatching = lease?.watch?.(() => socket.destroy());
    if (lease?.expiresAt !== undefined) expireAt(lease.expiresAt);
    socket.once('close', () => {
      open.delete(socket);
      clearTimeout(timer);
      stopWatching?.();
    });
    return true;
  }

  close(): void {
    this.#closed = true;
    for (const open of this.#byUpstream.values()) for (const socket of open) socket.destroy();
  }
}

/** Carries bytes both ways, with backpressure, until either side closes or both fall silent. */
export function splice(client: Socket, upstream: Duplex, idleTimeout: number): void {
  client.setTimeout(idleTimeout, () => client.destroy());
  client.on('close', () => {
    // After an orderly close, the client's last frames may still be on their way out.
    if (client.readableEnded) upstream.end(() => upstream.destroy());
    else upstream.destroy();
    if (!upstream.destroyed) setTimeout(() => upstream.destroy(), CLOSING_TIME).unref();
  });
  upstream.on('error', () => client.destroy());
  upstream.on('close', () => {
    if (!client.destroyed) setTimeout(() => client.destroy(), CLOSING_TIME).unref();
  });
  client.pipe(upstream).pipe(client);
}
