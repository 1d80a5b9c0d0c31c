import { addressMatcher } from '../../core/address.js';
import { readsRequest } from '../../policy/when-inputs.js';
import { addressClasses } from './addresses.js';
import {
  both,
  differingKeys,
  type Fingerprints,
  type Opening,
  type Pair,
  type Part,
  type SettingReview,
  type Side,
} from './model.js';

type Change = SettingReview | { readonly note: string };

const NONE: Fingerprints = new Map();
const NO_PARTS: ReadonlyMap<string, Part> = new Map();
const EVERYWHERE = ['0.0.0.0/0', '::/0'];

/** What differs outside the policies. What may give access needs review, and the rest is named. */
export function* settingChanges(sides: Pair<Side>): Generator<Change> {
  const { before, after } = sides;
  for (const [name, opening] of after.openings) {
    const old = before.openings.get(name);
    const { gains, losses } = old ? changesOf({ before: old, after: opening }) : arrivalOf(opening);
    const { doubt } = opening;
    if (gains.length > 0) yield { kind: 'setting', reason: `${name} ${gains.join('; ')}`, doubt };
    if (losses.length > 0) yield { note: `${name} ${losses.join('; ')}` };
  }
  for (const name of before.openings.keys()) {
    if (!after.openings.has(name)) yield { note: `${name} is gone` };
  }
  yield* proxyChanges(sides);

  for (const [prefix, settings] of after.settings) {
    for (const key of differingKeys(before.settings.get(prefix) ?? settings, settings)) {
      yield { note: `${prefix}${key} changed` };
    }
  }
  for (const [name, { settings }] of after.upstreams) {
    for (const key of differingKeys(before.upstreams.get(name)?.settings ?? settings, settings)) {
      yield { note: `upstreams.${name}.${key} changed` };
    }
  }
}

/** Each is the rest of a sentence that begins with the opening's name. */
interface Phrases {
  readonly gains: string[];
  readonly losses: string[];
}

function arrivalOf({ parts = NO_PARTS }: Opening): Phrases {
  const labels = [...parts.values()].map(({ label }) => label);
  return { gains: [labels.length === 0 ? 'is new' : `is new, with ${listed(labels)}`], losses: [] };
}

function changesOf(openings: Pair<Opening>): Phrases {
  const { before, after } = openings;
  const { gains, losses } = partChanges(both(openings, ({ parts = NO_PARTS }) => parts));
  for (const [group, phrases] of [
    ['trusted', gains],
    ['tuning', losses],
  ] as const) {
    const keys = differingKeys(before[group] ?? NONE, after[group] ?? NONE);
    if (keys.length > 0) phrases.push(`has other settings (${keys.join(', ')})`);
  }
  for (const bar of before.bars ?? [])
    if (!after.bars?.includes(bar)) gains.push(`is no longer ${bar}`);
  for (const bar of after.bars ?? []) if (!before.bars?.includes(bar)) losses.push(`is now ${bar}`);
  if (outlasts(after, before)) gains.push('expires later, or never');
  if (outlasts(before, after)) losses.push('expires sooner');

  const cidrs = both(openings, (opening) => opening.cidrs ?? EVERYWHERE);
  const address = addressBeyond(cidrs.before, cidrs.after);
  if (address !== undefined) gains.push(`may call from more addresses, such as ${address}`);
  else if (addressBeyond(cidrs.after, cidrs.before)) losses.push('may call from fewer addresses');
  return { gains, losses };
}

function partChanges({ before, after }: Pair<ReadonlyMap<string, Part>>): Phrases {
  const only = (here: typeof before, there: typeof before): string[] =>
    [...here].filter(([key]) => !there.has(key)).map(([, { label }]) => label);
  const had = new Set([...before.values()].map(({ label }) => label));
  const gained = only(after, before).map((it) =>
    had.has(it) ? it.replace(/^an? /, 'another ') : it,
  );
  const lost = only(before, after);
  const gains = gained.length > 0 ? [`gains ${listed(gained)}`] : [];
  const losses = lost.length > 0 ? [`loses ${listed(lost)}`] : [];
  for (const [key, part] of after) {
    const old = before.get(key) ?? part;
    if (outlasts(part, old)) gains.push(`has ${part.label} that expires later, or never`);
    if (outlasts(old, part)) losses.push(`has ${part.label} that expires sooner`);
  }
  return { gains, losses };
}

function* proxyChanges({ before, after }: Pair<Side>): Generator<Change> {
  const [was, is] = [before.trustedProxies, after.trustedProxies];
  if (was.fingerprint === is.fingerprint) return;
  const address = is.cidrs && addressBeyond(was.cidrs ?? [], is.cidrs);
  if ((is.cidrs && address === undefined) || !readsAddress(after)) {
    yield { note: 'trustedProxies changed' };
    return;
  }
  yield {
    kind: 'setting',
    reason:
      address && was.cidrs
        ? `trustedProxies holds more addresses, such as ${address}`
        : 'trustedProxies changed, and may hold more addresses',
    doubt: 'a trusted proxy can claim any client address, and access depends on that address',
  };
}

function readsAddress({ policy, openings }: Side): boolean {
  const allows = policy.chains.flatMap(({ rules = [] }) => rules.map(({ allow }) => allow));
  return (
    allows.some(
      (it) =>
        typeof it !== 'string' &&
        (it.ip !== undefined || (it.when !== undefined && readsRequest(it.when, 'ip'))),
    ) || [...openings.values()].some(({ cidrs }) => cidrs !== undefined)
  );
}

/** An address that only `others` hold. */
function addressBeyond(known: readonly string[], others: readonly string[]): string | undefined {
  if (String(known) === String(others)) return undefined;
  const { before, after } = both({ before: known, after: others }, (cidrs) => ({
    cidrs,
    contains: addressMatcher(cidrs),
  }));
  return addressClasses([before, after]).find((ip) => after.contains(ip) && !before.contains(ip));
}

function outlasts(one: Pick<Part, 'expiresAt'>, other: Pick<Part, 'expiresAt'>): boolean {
  return (one.expiresAt ?? Infinity) > (other.expiresAt ?? Infinity);
}

function listed(labels: readonly string[]): string {
  return [...new Set(labels)].join(', ');
}
