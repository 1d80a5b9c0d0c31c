import type { Pattern, Segment } from './parse.js';
import { type Reading, trimmedLength } from './reading.js';

/** Children by the text that a segment starts or ends with, grouped by that text's length. */
type Affixes = Map<number, Map<string, Node>>;

class Node {
  /** The patterns that end here. */
  ranks: number[] | undefined = undefined;
  literals: Map<string, Node> | undefined = undefined;
  prefixes: Affixes | undefined = undefined;
  suffixes: Affixes | undefined = undefined;
  one: Node | undefined = undefined;
  many: Node | undefined = undefined;
  /** The last step that reached this node, so that no step visits it twice. */
  step = 0;

  /** @param loops Whether the node stands for `**`, and so takes any number of segments. */
  constructor(readonly loops = false) {}
}

let step = 0;

/**
 * Narrows many patterns down to those that may match a path, under any leniency. It ignores case,
 * trailing slashes and most of a glob, and leaves the last word to `matches`.
 */
export class PatternTrie {
  readonly #root = new Node();

  add(pattern: Pattern, rank: number): void {
    const end = pattern.trimmed.reduce(childOf, this.#root);
    (end.ranks ??= []).push(rank);
  }

  /** Adds the candidates' ranks to `found`, unordered and possibly repeated. */
  collect(reading: Reading, found: number[]): void {
    const { folded } = reading;
    const trimmed = trimmedLength(reading);
    let active: Node[] = [];
    step++;
    enter(this.#root, active);
    for (let i = 0; i < folded.length; i++) {
      if (i === trimmed) gather(active, found);
      const next: Node[] = [];
      step++;
      for (const node of active) advance(node, folded[i] ?? '', next);
      if (next.length === 0) return;
      active = next;
    }
    gather(active, found);
  }
}

/** The items at `ranks`, in order and each once. */
export function inOrder<T>(items: readonly T[], ranks: number[]): T[] {
  if (ranks.length > 1) ranks.sort((a, b) => a - b);
  const ordered: T[] = [];
  let last = -1;
  for (const rank of ranks) {
    const item = items[rank];
    if (rank !== last && item !== undefined) ordered.push(item);
    last = rank;
  }
  return ordered;
}

function childOf(node: Node, segment: Segment): Node {
  if (segment.kind === 'many') return node.loops ? node : (node.many ??= new Node(true));
  if (segment.kind === 'literal') {
    return childAt((node.literals ??= new Map<string, Node>()), segment.folded);
  }
  const [prefix = '', suffix = ''] = [0, -1].map((end) => {
    const part = segment.kind === 'glob' ? segment.parts.at(end) : undefined;
    return part?.kind === 'literal' ? part.folded : '';
  });
  if (prefix === '' && suffix === '') return (node.one ??= new Node());
  const [side, affix] =
    prefix.length >= suffix.length
      ? (['prefixes', prefix] as const)
      : (['suffixes', suffix] as const);
  const affixes = (node[side] ??= new Map<number, Map<string, Node>>());
  const children = affixes.get(affix.length) ?? new Map<string, Node>();
  affixes.set(affix.length, children);
  return childAt(children, affix);
}

function childAt(children: Map<string, Node>, key: string): Node {
  const child = children.get(key) ?? new Node();
  children.set(key, child);
  return child;
}

function advance(node: Node, segment: string, next: Node[]): void {
  if (node.loops) enter(node, next);
  enter(node.literals?.get(segment), next);
  enter(node.one, next);
  if (node.prefixes !== undefined) {
    for (const [n, children] of node.prefixes) enter(children.get(segment.slice(0, n)), next);
  }
  if (node.suffixes !== undefined) {
    for (const [n, children] of node.suffixes) enter(children.get(segment.slice(-n)), next);
  }
}

function enter(node: Node | undefined, active: Node[]): void {
  if (node === undefined || node.step === step) return;
  node.step = step;
  active.push(node);
  enter(node.many, active);
}

function gather(active: readonly Node[], found: number[]): void {
  for (const { ranks } of active) {
    if (ranks !== undefined) for (const rank of ranks) found.push(rank);
  }
}
