import type {
  Caller,
  Diff,
  Entry,
  Example,
  SettingReview,
  Standing,
} from '../../analysis/diff/model.js';
import { lineOf } from '../policy-words.js';

/** An entry in words, for text and Markdown alike. */
export interface Item {
  readonly title: string;
  readonly rows: readonly (readonly [label: string, text: string])[];
}

interface Section {
  readonly heading: string;
  readonly mark: string;
  readonly items: readonly Item[];
}

const MAX_EXAMPLES = 4;
const MAX_CALLERS = 6;
const POSSIBLY: Partial<Record<Entry['kind'], string>> = {
  widened: 'access may be gained',
  narrowed: 'access may be lost',
};

export function sectionsOf(diff: Diff): Section[] {
  const notes = diff.changed.map((title) => ({ title, rows: [] }));
  return [
    { heading: 'Access gained', mark: '+', items: diff.widened.map(itemOf) },
    { heading: 'Needs review', mark: '?', items: diff.needsReview.map(itemOf) },
    { heading: 'Rerouted', mark: '>', items: diff.rerouted.map(itemOf) },
    { heading: 'Access lost', mark: '-', items: diff.narrowed.map(itemOf) },
    { heading: 'Also changed', mark: '~', items: notes },
  ].filter(({ items }) => items.length > 0);
}

export function summaryOf({ widened, narrowed, needsReview, rerouted, changed }: Diff): string {
  const counts = Object.entries({
    widened,
    narrowed,
    'to review': needsReview,
    rerouted,
    [changed.length === 1 ? 'other change' : 'other changes']: changed,
  }).flatMap(([label, { length }]) => (length === 0 ? [] : `${length} ${label}`));
  return counts.length === 0 ? 'No change in who can reach what.' : `${counts.join(', ')}.`;
}

function itemOf(entry: Entry | SettingReview): Item {
  if (entry.kind === 'setting') return { title: entry.reason, rows: [['review', entry.doubt]] };
  const { kind, reason, doubt, also } = entry;
  const examples = [entry, ...also];
  const rows: [string, string][] = [];
  if (doubt !== undefined) {
    rows.push(['review', [POSSIBLY[kind] ?? [], doubt].flat().join(': ')]);
  }
  if (kind === 'unsearched') {
    rows.push(['chains', someOf(examples.map(({ after }) => after.chain ?? 'own endpoints'))]);
    return { title: reason, rows };
  }
  const isAccess = kind in POSSIBLY;
  if (isAccess) rows.push(['who', someOf(whoTexts(examples))]);

  const requests = new Map<string, Example>();
  for (const each of examples) {
    const line = `${each.method} ${each.url}`;
    if (!requests.has(line)) requests.set(line, each);
  }
  const label = isAccess && doubt !== undefined ? 'near' : 'example';
  [...requests].slice(0, MAX_EXAMPLES).forEach(([line, caller], i) => {
    rows.push([i === 0 ? label : 'also', `${line} ${asText(caller)}`]);
    if (i > 0 || !isAccess) return;
    if (entry.before.summary === entry.after.summary) {
      rows.push(['rule', standingText(entry.after)]);
    } else {
      rows.push(['before', standingText(entry.before)], ['after', standingText(entry.after)]);
    }
  });
  const more = requests.size - MAX_EXAMPLES;
  if (more > 0) rows.push(['also', `${more} more, which --json lists`]);
  return { title: reason, rows };
}

function someOf(texts: readonly string[]): string {
  const all = [...new Set(texts)];
  const more = all.length - MAX_CALLERS;
  return [...all.slice(0, MAX_CALLERS), ...(more > 0 ? [`and ${more} more`] : [])].join('; ');
}

function grantsText({ as }: Caller): string {
  return [
    ...(as?.roles ?? []).map((name) => `role ${name}`),
    ...(as?.permissions ?? []).map((name) => `permission ${name}`),
  ].join(' and ');
}

/** One phrase for the callers who differ only in their authenticator. */
function whoTexts(callers: readonly Caller[]): string[] {
  const groups = new Map<string, { caller: Caller; sources: Set<string | undefined> }>();
  for (const caller of callers) {
    const key = JSON.stringify([caller.as && grantsText(caller), caller.ip]);
    const group = groups.get(key) ?? { caller, sources: new Set() };
    groups.set(key, group);
    group.sources.add(caller.source);
  }
  return [...groups.values()].map(({ caller, sources }) => {
    const holders = `${grantsText(caller) || 'any caller'} (through ${[...sources].join(' or ')})`;
    const who = caller.as === null ? 'anonymous callers' : holders;
    return caller.ip === undefined ? who : `${who}, from addresses such as ${caller.ip}`;
  });
}

function asText(caller: Example): string {
  const { as, source = '', ip, listener } = caller;
  const who =
    as === null ? 'anonymously' : `as ${grantsText(caller) || `any caller through ${source}`}`;
  return [
    who,
    as?.subject && `with subject ${as.subject}`,
    ip && `from ${ip}`,
    listener && 'by forward-auth',
  ]
    .filter(Boolean)
    .join(' ');
}

function standingText({ summary, place }: Standing): string {
  return place === null ? summary : `${summary} at ${lineOf(place)}`;
}
