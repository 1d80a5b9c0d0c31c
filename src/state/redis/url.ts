interface Address {
  readonly host: string;
  readonly port: number;
}

interface RedisUrl extends Address {
  readonly username: string;
  readonly password: string;
  readonly database: number;
  readonly wantsTls: boolean;
}

const addressIn = (url: URL, port: number): Address => ({
  host: url.hostname.replace(/^\[|\]$/g, ''),
  port: Number(url.port) || port,
});

/** Options are refused: the client would read them as its settings, unsafe ones included. */
export function parseRedisUrl(written: string): RedisUrl | undefined {
  try {
    const url = new URL(written);
    const isPlain = /^(\/\d{0,5})?$/.test(url.pathname) && !url.search && !url.hash;
    if (!/^rediss?:$/.test(url.protocol) || !url.hostname || !isPlain) return undefined;
    return {
      ...addressIn(url, 6379),
      username: decodeURIComponent(url.username),
      password: decodeURIComponent(url.password),
      database: Number(url.pathname.slice(1)),
      wantsTls: url.protocol === 'rediss:',
    };
  } catch {
    return undefined;
  }
}

/** `HOST` or `HOST:PORT`. */
export function parseSentinel(written: string): Address | undefined {
  const url = `redis://${written}`;
  return /[/@?#]/.test(written) || !URL.canParse(url) ? undefined : addressIn(new URL(url), 26379);
}
