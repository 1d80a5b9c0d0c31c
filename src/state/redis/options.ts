import { isIP } from 'node:net';
import type { RedisOptions } from 'ioredis';
import type { RedisSettings } from './schema.js';
import { parseRedisUrl, parseSentinel } from './url.js';

/** The server that the settings name. */
export interface Target {
  /** For messages. It holds no credential. */
  readonly location: string;
  readonly database: number;
  readonly options: Omit<RedisOptions, 'replyMapping'>;
}

/** A client makes one connection, and never queues or repeats a command. */
const ONE_CONNECTION = {
  protocol: 3,
  lazyConnect: true,
  retryStrategy: null,
  sentinelRetryStrategy: () => null,
  enableOfflineQueue: false,
  autoResendUnfulfilledCommands: false,
  enableReadyCheck: false,
  disconnectTimeout: 0,
  maintNotifications: 'disabled',
  disableClientInfo: true,
  connectionName: 'sallyport',
} as const;

export function targetOf(settings: RedisSettings): Target {
  const { sentinel, timeout } = settings;
  const url = settings.url === undefined ? undefined : parseRedisUrl(settings.url);
  const tls =
    settings.tls || url?.wantsTls
      ? {
          ca: settings.tls?.ca?.content,
          cert: settings.tls?.cert?.content,
          key: settings.tls?.key?.content,
          // RFC 6066 allows no address as a server name.
          servername: settings.tls?.serverName ?? (url && !isIP(url.host) ? url.host : undefined),
          rejectUnauthorized: true,
        }
      : undefined;
  const discovery = sentinel && {
    name: sentinel.name,
    sentinels: sentinel.nodes.flatMap((node) => parseSentinel(node) ?? []),
    sentinelUsername: sentinel.username,
    sentinelPassword: sentinel.password,
    sentinelCommandTimeout: timeout,
    sentinelTLS: tls,
    enableTLSForSentinelMode: tls !== undefined,
    sentinelReconnectStrategy: () => 1000,
    updateSentinels: false,
    failoverDetector: true,
  };
  return {
    location: url ? `Redis at ${url.host}:${url.port}` : `Redis "${sentinel?.name}" (by Sentinel)`,
    database: settings.database ?? url?.database ?? 0,
    options: {
      ...ONE_CONNECTION,
      ...(discovery ?? { host: url?.host, port: url?.port }),
      username: settings.username ?? url?.username,
      password: settings.password ?? url?.password,
      tls,
      connectTimeout: timeout,
    },
  };
}
