import { isIPv4 } from 'node:net';
import { addressMatcher, normaliseAddress } from '../../core/address.js';
import type { Conditions } from '../../policy/model.js';
import { OUTSIDER } from '../placeholders.js';
import { both } from './model.js';

export type Networks = NonNullable<Conditions['ip']>;

/** The starts of the address ranges, and the end of the IPv6 range that stands for IPv4. */
const EDGES = ['0.0.0.0', '2001:db8::1', '::', '::1:0:0:0'];

/** One address for each set of these lists that can hold together, `OUTSIDER` first. */
export function addressClasses(lists: readonly Networks[]): string[] {
  if (lists.length === 0) return [OUTSIDER];
  // Networks are ranges, so a class begins at the start of one or just after its end.
  const ranges = [...new Set(lists.flatMap(({ cidrs }) => cidrs))].map(landmarksOf);
  const candidates = [0, 1, 2].flatMap((i) => ranges.flatMap((range) => range[i] ?? []));
  const classes = new Map<string, string>();
  for (const address of [OUTSIDER, ...candidates, ...EDGES]) {
    const key = lists.map((list) => list.contains(address)).join();
    if (!classes.has(key)) classes.set(key, address);
  }
  return [...classes.values()];
}

/** The network's second address, its first, and the one after its last. */
function landmarksOf(cidr: string): string[] {
  const [written = '', prefix] = cidr.split('/');
  const address = normaliseAddress(written);
  const hostBits = prefix === undefined ? 0 : (isIPv4(written) ? 32 : 128) - Number(prefix);
  const size = 1n << BigInt(hostBits);
  const first = (numberOf(address) / size) * size;
  return [first + 1n, first, first + size].map((number) => textOf(number, isIPv4(address)));
}

function numberOf(address: string): bigint {
  if (isIPv4(address)) return address.split('.').reduce((sum, n) => (sum << 8n) + BigInt(n), 0n);
  // A URL writes a dotted ending as hexadecimal groups.
  const halves = new URL(`http://[${address}]`).hostname.slice(1, -1).split('::');
  const [head = [], tail = []] = halves.map((half) => half.split(':').filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  return groups.reduce((sum, group) => (sum << 16n) + BigInt(`0x${group}`), 0n);
}

function textOf(number: bigint, isV4: boolean): string {
  if (isV4) return [24n, 16n, 8n, 0n].map((shift) => (number >> shift) & 255n).join('.');
  const hex = BigInt.asUintN(128, number).toString(16).padStart(32, '0');
  return normaliseAddress(hex.replace(/.{4}(?!$)/g, '$&:'));
}

/** An address that only `others` hold. */
export function addressBeyond(
  known: readonly string[],
  others: readonly string[],
): string | undefined {
  if (String(known) === String(others)) return undefined;
  const { before, after } = both({ before: known, after: others }, (cidrs) => ({
    cidrs,
    contains: addressMatcher(cidrs),
  }));
  return addressClasses([before, after]).find((ip) => after.contains(ip) && !before.contains(ip));
}
