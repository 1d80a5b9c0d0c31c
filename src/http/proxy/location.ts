import { pathOf } from '../../core/request.js';

export interface Relocation {
  /** The target as the client sent it, and as it was after `stripPrefix`. */
  readonly sent: string;
  readonly stripped: string;
  /** The Host header that the upstream got, and the path in its URL. */
  readonly host: string;
  readonly basePath: string;
}

/**
 * Puts a stripped prefix back on a redirect into the upstream's own paths. The result has no host,
 * so it holds wherever the client reached the gateway. Any other `Location` stays as it is.
 */
export function relocate(location: string, { sent, stripped, host, basePath }: Relocation): string {
  const prefix = prefixOf(pathOf(sent), pathOf(stripped));
  // A prefix that starts with two slashes would make the redirect name a host.
  if (prefix === '' || prefix.startsWith('//')) return location;

  const [origin = '', authority] = /^(?:https?:)?\/\/([^/?#]*)/i.exec(location) ?? [];
  const isOwn =
    authority === undefined
      ? location.startsWith('/')
      : authority.toLowerCase() === host.toLowerCase();
  const path = location.slice(origin.length);
  if (!isOwn || !path.startsWith(basePath)) return location;

  const rest = path.slice(basePath.length);
  return /^([/?#]|$)/.test(rest) ? prefix + rest : location;
}

function prefixOf(sent: string, stripped: string): string {
  // A path that was all prefix is forwarded as "/".
  return sent.endsWith(stripped) ? sent.slice(0, sent.length - stripped.length) : sent;
}
