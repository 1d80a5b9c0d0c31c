import type { Duplex } from 'node:stream';
import { abort, type Inbound } from './inbound.js';
import { refuse } from './problem.js';
import type { Limits } from './schema.js';
import type { Surface } from './surface.js';

/** A byte count, and since when the gateway has been waiting for it to grow. */
class Progress {
  #bytes: number | undefined;
  #since = 0;

  /** `bytes` is undefined while nothing is awaited. */
  stalledFor(bytes: number | undefined, now: number): number {
    if (bytes === undefined || bytes !== this.#bytes) this.#since = now;
    this.#bytes = bytes;
    return now - this.#since;
  }
}

/**
 * The requests whose answers have not ended. It reports each exactly once, and ends those whose
 * client has stalled. One sweep serves them all, so that a request costs no timer.
 */
export class InFlight {
  readonly #open = new Map<Inbound, { received: Progress; sent: Progress } | undefined>();
  readonly #limits: Limits;
  readonly #surface: Surface;

  constructor(limits: Limits, surface: Surface) {
    this.#limits = limits;
    this.#surface = surface;
  }

  get size(): number {
    return this.#open.size;
  }

  add(inbound: Inbound): void {
    this.#open.set(inbound, undefined);
    this.#surface.begin?.(inbound.exchange);
    inbound.response.on('close', () => this.#report(inbound));
  }

  /** The request that `socket` is to answer next. */
  on(socket: Duplex): Inbound | undefined {
    for (const inbound of this.#open.keys()) if (inbound.message.socket === socket) return inbound;
    return undefined;
  }

  sweep(now: number): void {
    for (const [inbound, known] of this.#open) {
      const { message, response } = inbound;
      const { socket } = message;
      if (socket.destroyed) {
        // Node never closes an answer that was queued behind another on a lost connection.
        response.emit('close');
        continue;
      }
      const progress = known ?? { received: new Progress(), sent: new Progress() };
      this.#open.set(inbound, progress);

      // Only a body that somebody is reading can stall: backpressure is not the client's fault.
      const awaitsBody =
        !message.complete && message.readableLength === 0 && message.inviteBody === undefined;
      const received = awaitsBody ? socket.bytesRead : undefined;
      const { writableLength: unsent } = socket;
      const sent = unsent > 0 ? socket.bytesWritten - unsent : undefined;

      if (progress.received.stalledFor(received, now) >= this.#limits.bodyIdleTimeout) {
        response.shouldKeepAlive = false;
        refuse(inbound, { code: 'request_timeout', reason: 'limits.bodyIdleTimeout passed' });
      }
      if (progress.sent.stalledFor(sent, now) >= this.#limits.sendIdleTimeout) {
        abort(inbound, 'limits.sendIdleTimeout passed');
      }
    }
  }

  #report(inbound: Inbound): void {
    if (!this.#open.delete(inbound)) return;
    const { exchange, response } = inbound;
    exchange.status = response.headersSent ? response.statusCode : 499;
    if (!response.writableFinished && exchange.outcome !== 'aborted') {
      exchange.outcome = 'aborted';
      exchange.reason = 'the client went away';
    }
    this.#surface.report(exchange);
  }
}
