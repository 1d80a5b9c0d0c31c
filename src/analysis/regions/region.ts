import { METHODS } from 'node:http';
import type { Pattern, Segment } from '../../policy/pattern/parse.js';

/** The requests that match one of the patterns, hosts and methods. A `Chain` is one. */
export interface Region {
  readonly patterns: readonly Pattern[];
  /** Undefined for all. */
  readonly hosts?: readonly string[] | undefined;
  /** Undefined for all. HEAD is listed wherever GET is. */
  readonly methods?: readonly string[] | undefined;
}

/** The host of a request that is written as a path alone. */
export const PLAIN_HOST = 'localhost';

const EVERY_METHOD = [...new Set(['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'HEAD', ...METHODS])];

export function hasMethod({ methods }: Pick<Region, 'methods'>, method: string): boolean {
  return methods === undefined || methods.includes(method);
}

export function hasHost({ hosts }: Region, host: string): boolean {
  return hosts === undefined || hosts.some((each) => takes(each, host));
}

function takes(written: string, host: string): boolean {
  return written === host || (written.startsWith('*') && host.endsWith(written.slice(1)));
}

/** Each method that is named, and one for all the others. */
export function methodClasses(regions: readonly Pick<Region, 'methods'>[]): string[] {
  const named = new Set(regions.flatMap(({ methods }) => methods ?? []));
  const other = EVERY_METHOD.find((method) => !named.has(method));
  return EVERY_METHOD.filter((method) => method === other || named.has(method));
}

/** A host that is not named, then each that is, with a new subdomain for each wildcard. */
export function hostClasses(regions: readonly Region[]): string[] {
  const named = new Set(regions.flatMap(({ hosts }) => hosts ?? []));
  const unnamed = (first: string, suffix: string): string => {
    let host = first + suffix;
    for (let n = 2; named.has(host); n++) host = `${first}${n}${suffix}`;
    return host;
  };
  return [
    unnamed(PLAIN_HOST, ''),
    ...[...named].map((host) => (host.startsWith('*') ? unnamed('www', host.slice(1)) : host)),
  ];
}

/** A quick test that is false only if no request is in both, even ignoring case and a last slash. */
export function mayOverlap(a: Region, b: Region): boolean {
  if (!patternsMayOverlap(a.patterns, b.patterns)) return false;
  if (a.methods?.some((method) => hasMethod(b, method)) === false) return false;
  const { hosts } = b;
  if (a.hosts === undefined || hosts === undefined) return true;
  return a.hosts.some((one) => hosts.some((other) => takes(one, other) || takes(other, one)));
}

function patternsMayOverlap(some: readonly Pattern[], others: readonly Pattern[]): boolean {
  for (const a of some) {
    for (const b of others) if (!isApart(a.trimmed, b.trimmed)) return true;
  }
  return false;
}

function isApart(a: readonly Segment[], b: readonly Segment[]): boolean {
  for (let i = 0; ; i++) {
    const x = a[i];
    const y = b[i];
    if (x === undefined || y === undefined) {
      const extra = x ?? y;
      return extra?.kind === 'literal' || extra?.kind === 'glob';
    }
    if (x.kind === 'many' || y.kind === 'many') return false;
    if (x.kind === 'literal' && y.kind === 'literal' && x.folded !== y.folded) return true;
  }
}

/** The path as a client sends it. */
export function targetOf(segments: readonly string[]): string {
  const escape = (text: string): string =>
    Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&');
  return segments.map((text) => `/${text.replace(/[^\w.~!$&'()*+,;=:@-]+/g, escape)}`).join('');
}
