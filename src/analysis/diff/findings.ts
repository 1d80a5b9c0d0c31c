import type { Diff, Entry, Example, SettingReview } from './model.js';

type Heading = Pick<Entry, 'kind' | 'reason' | 'doubt'>;

interface Finding extends Heading {
  readonly example: Example;
  /** Whether the request is only another spelling of one that a rule or a chain is meant for. */
  readonly isVariant: boolean;
  /** Whether any confirmed finding with the same reason makes this one redundant. */
  readonly isHint?: boolean;
}

/** Gathers findings into one entry for each edit and direction. */
export class Findings {
  readonly #findings: Finding[] = [];
  readonly reviews: SettingReview[] = [];
  readonly notes = new Set<string>();

  add(finding: Finding): void {
    this.#findings.push(finding);
  }

  toDiff(): Diff {
    const entries = this.#entries();
    const isSure = (kind: Entry['kind']) => (entry: Entry) => entry.kind === kind && !entry.doubt;
    return {
      widened: entries.filter(isSure('widened')),
      narrowed: entries.filter(isSure('narrowed')),
      rerouted: entries.filter(({ kind }) => kind === 'rerouted'),
      needsReview: [
        ...this.reviews,
        ...entries
          .filter(({ kind, doubt }) => kind !== 'rerouted' && doubt)
          .sort((a, b) => Number(a.kind === 'narrowed') - Number(b.kind === 'narrowed')),
      ],
      changed: [...this.notes],
    };
  }

  #entries(): Entry[] {
    const rankOf = ({ doubt, isVariant }: Finding): number => (doubt ? 2 : 0) + Number(isVariant);
    const entries = new Map<string, Entry & { also: Example[] }>();
    /** The best rank of each edit, of each of its callers, and of each of their rules. */
    const best = new Map<string, number>();
    for (const finding of this.#findings.toSorted((a, b) => rankOf(a) - rankOf(b))) {
      const { kind, reason, doubt, example, isHint } = finding;
      const { as, source, ip, before, after } = example;
      const rank = rankOf(finding);
      const edit = JSON.stringify([kind, reason]);
      const caller = edit + JSON.stringify([as?.roles, as?.permissions, source, ip]);
      const rules = caller + JSON.stringify([before.place, after.place]);
      const isOutdone = (key: string): boolean => (best.get(key) ?? rank) < rank;
      if (best.has(rules) || isOutdone(caller) || (isHint && isOutdone(edit))) continue;
      for (const key of [edit, caller, rules]) if (!best.has(key)) best.set(key, rank);

      const key = edit + String(doubt !== undefined);
      if (!entries.get(key)?.also.push(example)) {
        entries.set(key, { ...example, kind, reason, doubt, also: [] });
      }
    }
    return [...entries.values()];
  }
}
