import { messageOf } from './errors.js';

const MAX_ANSWER_BYTES = 2 ** 20;

export interface OutboundRequest {
  readonly method?: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string | URLSearchParams;
  /** For the whole exchange, in milliseconds. */
  readonly timeout: number;
}

export interface OutboundAnswer {
  readonly status: number;
  readonly headers: Headers;
  readonly text: string;
}

/** Whether what is sent to this URL is safe from the network: it uses TLS, or stays on this host. */
export function isConfidential(url: string | URL): boolean {
  const { protocol, hostname } = new URL(url);
  return protocol === 'https:' || /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}

/**
 * Calls a service that the configuration names. A redirect is an answer like any other, since
 * following it could hand a secret to another host. A failure's message names only the origin.
 */
export async function callService(
  url: string | URL,
  request: OutboundRequest,
): Promise<OutboundAnswer> {
  const { timeout, ...init } = request;
  const signal = AbortSignal.timeout(timeout);
  try {
    const headers = new Headers(init.headers);
    if (!headers.has('user-agent')) headers.set('user-agent', 'sallyport');
    const response = await fetch(url, { ...init, headers, signal, redirect: 'manual' });
    return { status: response.status, headers: response.headers, text: await textOf(response) };
  } catch (error) {
    const cause = signal.aborted ? `no answer in ${timeout} ms` : causeOf(error);
    throw new Error(`${new URL(url).origin}: ${cause}`, { cause: error });
  }
}

async function textOf({ body }: Response): Promise<string> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of (body ?? []) as AsyncIterable<Uint8Array>) {
    length += chunk.length;
    if (length > MAX_ANSWER_BYTES) throw new RangeError('the answer is over 1 MiB');
    chunks.push(chunk);
  }
  return new TextDecoder().decode(Buffer.concat(chunks));
}

function causeOf(error: unknown): string {
  if (!(error instanceof TypeError)) return messageOf(error);
  // Without a cause, `fetch` is complaining about a header or the URL, and would quote it.
  return error.cause === undefined ? 'the URL or a header is not valid' : messageOf(error.cause);
}
