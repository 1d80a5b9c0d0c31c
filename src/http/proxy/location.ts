import { pathOf } from '../../core/request.js';

interface Relocation {
  /** The target as the client sent it, and as it was after `stripPrefix`. */
  readonly sent: string;
  readonly stripped: string;
  /** The Host header that the upstream got, and the path in its URL. */
  readonly host: string;
  readonly basePath: string;
  /** Whether that host is the one that the client asked for. */
  readonly preserveHost: boolean;
}

/**
 * Puts a stripped prefix back on a redirect into the upstream's own paths. An internal host is
 * dropped, so that the result holds wherever the client reached the gateway. Any other `Location`
 * stays as it is.
 */
export function relocate(location: string, relocation: Relocation): string {
  const { sent, stripped, host, basePath, preserveHost } = relocation;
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
  if (!/^([/?#]|$)/.test(rest)) return location;
  return (preserveHost ? origin : '') + prefix + rest;
}

function prefixOf(sent: string, stripped: string): string {
  // A path that was all prefix is forwarded as "/".
  return sent.endsWith(stripped) ? sent.slice(0, sent.length - stripped.length) : sent;
}
