import { Client } from 'undici';
import { connectorFor } from './connector.js';
import type { UpstreamSettings } from './schema.js';

const MAX_RESPONSE_HEADERS = 64 * 1024;

/**
 * One URL of an upstream, with its connections. Each undici `Client` is one connection, lent to one
 * request at a time. undici's `Pool` would search past every open stream to find a free one.
 */
export class Endpoint {
  readonly origin: string;
  readonly host: string;
  /** Without a final slash. */
  readonly basePath: string;
  setAsideUntil = 0;
  readonly #options: Client.Options;
  readonly #idle: Client[] = [];

  constructor(url: string, settings: UpstreamSettings) {
    const { origin, host, pathname } = new URL(url);
    const { timeouts } = settings;
    this.origin = origin;
    this.host = host;
    this.basePath = pathname.replace(/\/$/, '');
    this.#options = {
      connect: connectorFor(settings),
      headersTimeout: timeouts.headers,
      bodyTimeout: timeouts.idle,
      keepAliveTimeout: timeouts.keepAlive,
      keepAliveMaxTimeout: timeouts.keepAlive,
      maxHeaderSize: MAX_RESPONSE_HEADERS,
    };
  }

  /** The connection that was used last, which is the least likely to have gone stale. */
  takeIdle(): Client | undefined {
    return this.#idle.pop();
  }

  open(): Client {
    return new Client(this.origin, this.#options);
  }

  keep(client: Client): void {
    this.#idle.push(client);
  }

  async closeIdle(): Promise<void> {
    await Promise.all(this.#idle.splice(0).map((client) => client.destroy()));
  }
}
