import type { Place } from '../core/finding.js';
import type { Allow, RateLimit, Rule } from '../policy/model.js';
import { shownPath } from './findings.js';

const UNITS = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['m', 60_000],
  ['s', 1000],
] as const;

export function lineOf({ file, line }: Place): string {
  return `${shownPath(file)}:${line}`;
}

/** HEAD goes without saying wherever GET is. */
export function methodsText(methods: readonly string[] | undefined): string {
  return methods?.filter((each) => each !== 'HEAD' || !methods.includes('GET')).join(',') ?? 'ANY';
}

export function ruleText({ methods, path }: Rule): string {
  return `${methodsText(methods)} ${path}`;
}

/** `quote` is applied to whatever the policy's author wrote. */
export function allowText(allow: Allow, quote = (text: string) => text): string {
  if (typeof allow === 'string') return allow;
  const { anyRole, anyPermission, allPermissions, ip, when } = allow;
  const part = (label: string, items: readonly string[] | undefined, word: string): string[] =>
    items ? [`${label} ${items.map(quote).join(` ${word} `)}`] : [];
  return (
    [
      ...part('role', anyRole, 'or'),
      ...part('permission', anyPermission, 'or'),
      ...part('permission', allPermissions, 'and'),
      ...part('from', ip?.cidrs, 'or'),
      ...part('when', when && [when.source.trim().replace(/\s*\n\s*/g, ' ')], ''),
    ].join('; ') || 'anyone'
  );
}

export function limitText({ max, per, by }: RateLimit): string {
  const [unit, length] = UNITS.find(([, ms]) => per % ms === 0) ?? ['ms', 1];
  return `${max} per ${per / length}${unit} by ${by}`;
}

export function limitAsJson({ max, per, by }: RateLimit): object {
  return { max, perMs: per, by };
}
