import type { Pattern, Segment } from '../../policy/pattern/parse.js';
import { PLAIN_HOST, type Region } from '../regions/region.js';

/** The segments of a path that the pattern matches, unless a regular expression refuses them. */
export function sampleOf({ segments }: Pick<Pattern, 'segments'>): string[] {
  return segments.map(textOf);
}

/** A host for each that the region names. */
export function sampleHosts({ hosts = [PLAIN_HOST] }: Region): string[] {
  return hosts.map((host) => host.replace('*', 'any'));
}

function textOf(segment: Segment): string {
  const parts = segment.kind === 'glob' ? segment.parts : [segment];
  return parts.map((part) => (part.kind === 'literal' ? part.text : '7')).join('');
}
