import type { Policy } from '../../policy/model.js';
import { addressBeyond } from './addresses.js';
import { whenOf } from './expressions.js';
import {
  both,
  type Change,
  differingKeys,
  type Fingerprints,
  type Opening,
  type Pair,
  type Part,
  type Side,
} from './model.js';

const NONE: Fingerprints = new Map();
const NO_PARTS: ReadonlyMap<string, Part> = new Map();
const EVERYWHERE = ['0.0.0.0/0', '::/0'];
const UNCOVERS = 'a database may hold another account with the same id, login name or link';
const WHEN_READS = 'a when expression reads this, and may allow a caller for what they lack';

/** An opening that is new or gives more needs review, and so does a loss that may give access. */
export function* openingChanges({ before, after }: Pair<Side>): Generator<Change> {
  const isRead = identityReader(after.policy);
  const lossOf = (reason: string, old: Opening, opening?: Opening): Change => {
    if (after.hasDatabase && old.hides?.some((key) => !opening?.hides?.includes(key)))
      return { kind: 'setting', reason, doubt: UNCOVERS };
    if (opening && differingKeys(old.identity ?? NONE, opening.identity ?? NONE).some(isRead))
      return { kind: 'setting', reason, doubt: WHEN_READS };
    return { note: reason };
  };
  for (const [name, opening] of after.openings) {
    const old = before.openings.get(name);
    const { gains, losses } = old ? changesOf({ before: old, after: opening }) : arrivalOf(opening);
    const { doubt } = opening;
    if (gains.length > 0) yield { kind: 'setting', reason: `${name} ${gains.join('; ')}`, doubt };
    if (old && losses.length > 0) yield lossOf(`${name} ${losses.join('; ')}`, old, opening);
  }
  for (const [name, old] of before.openings) {
    if (!after.openings.has(name)) yield lossOf(`${name} is gone`, old);
  }
}

/** Whether some `when` reads this field of the identity. */
function identityReader({ chains }: Policy): (field: string) => boolean {
  const rules = chains.flatMap((chain) => chain.rules ?? []);
  const reads = rules.map((rule) => whenOf(rule)?.fieldsOf('identity') ?? []);
  return (field) => reads.some((fields) => fields === 'all' || fields.includes(field));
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

function outlasts(one: Pick<Part, 'expiresAt'>, other: Pick<Part, 'expiresAt'>): boolean {
  return (one.expiresAt ?? Infinity) > (other.expiresAt ?? Infinity);
}

function listed(labels: readonly string[]): string {
  return [...new Set(labels)].join(', ');
}
