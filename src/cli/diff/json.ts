import {
  type Diff,
  doubtsOf,
  type Entry,
  type Example,
  type SettingReview,
  type Standing,
} from '../../analysis/diff/model.js';
import { shownPlace } from '../findings.js';

/** What needs review is in `widened` too, flagged, so that an empty list always means no gain. */
export function diffAsJson(diff: Diff): object {
  const doubts = doubtsOf(diff);
  return {
    widened: [...diff.widened, ...doubts].map(entryAsJson),
    narrowed: diff.narrowed.map(entryAsJson),
    rerouted: diff.rerouted.map(entryAsJson),
    needsReview: doubts.map(entryAsJson),
    changed: diff.changed,
  };
}

const NO_EXAMPLE = { method: null, url: null, as: null, before: null, after: null };

function entryAsJson(entry: Entry | SettingReview): object {
  if (entry.kind === 'setting') return { ...NO_EXAMPLE, ...entry, needsReview: true, also: [] };
  const { kind, reason, doubt, also, ...example } = entry;
  const facts = { kind, reason, needsReview: doubt !== undefined, doubt };
  return { ...exampleAsJson(example), ...facts, also: also.map(exampleAsJson) };
}

function exampleAsJson(example: Example): object {
  const shown = ({ place, ...rest }: Standing): object => ({
    ...rest,
    place: place && shownPlace(place),
  });
  return { ...example, before: shown(example.before), after: shown(example.after) };
}
