import { isAlias, isMap, isScalar, type ParsedNode, type Scalar, type YAMLMap } from 'yaml';
import { nearest } from '../../core/suggest.js';
import { lookAlikeIn } from './look-alikes.js';
import { duplicateKey, type Mistake, QUOTE_IT } from './mistake.js';

/** A YAML value with its position. Aliases and merge keys are resolved, by sharing. */
export interface Tree {
  readonly offset: number;
  /** Roughly the size that it has once every alias is written out. */
  readonly weight: number;
  /** `undefined` where nothing was written after the key. */
  readonly content: string | number | boolean | null | undefined | Tree[] | Map<string, Entry>;
}

export interface Entry {
  readonly keyOffset: number;
  readonly tree: Tree;
}

const MAX_DEPTH = 64;
/** How many values the aliases of one file may add. */
const MAX_ALIASED = 1_000_000;
const STANDARD_TAG = /^tag:yaml\.org,2002:(str|int|float|bool|null|map|seq)$/;

/** Builds the trees of one file's documents, which were parsed with every scalar as text. */
export class TreeBuilder {
  readonly #anchors = new Map<string, Tree>();
  #aliased = 0;
  #mistakes: Mistake[] = [];

  build(root: ParsedNode): { tree: Tree; mistakes: Mistake[] } {
    this.#anchors.clear();
    this.#mistakes = [];
    return { tree: this.#node(root, 0, false), mistakes: this.#mistakes };
  }

  #node(node: ParsedNode, depth: number, isFlowItem: boolean): Tree {
    const [offset] = node.range;
    if (isAlias(node)) return this.#alias(node.source, offset);
    if (depth > MAX_DEPTH) {
      const message = `values are nested more than ${MAX_DEPTH} deep`;
      return this.#refuse('too_complex', offset, message, 'check for brackets that are not closed');
    }
    if (node.tag !== undefined && !STANDARD_TAG.test(node.tag)) {
      const message = 'a value that starts with `!` is read as a tag, and tags are not supported';
      return this.#refuse('needs_quotes', offset, message, QUOTE_IT);
    }
    let tree: Tree;
    if (isScalar(node)) {
      this.#screen(node, isFlowItem ? 'flowItem' : 'value');
      tree = { offset, weight: 1 + (node.source.length >> 6), content: scalarContent(node) };
    } else if (isMap(node)) {
      const content = this.#entries(node, depth + 1);
      tree = { offset, content, weight: weigh([...content.values()].map((entry) => entry.tree)) };
    } else {
      const content = node.items.map((item) => this.#node(item, depth + 1, node.flow === true));
      tree = { offset, content, weight: weigh(content) };
    }
    if (node.anchor !== undefined) this.#anchors.set(node.anchor, tree);
    return tree;
  }

  #alias(name: string, offset: number): Tree {
    const tree = this.#anchors.get(name);
    if (tree === undefined) {
      const anchor = nearest(name, this.#anchors.keys());
      return this.#refuse(
        'unknown_alias',
        offset,
        'a value that starts with `*` is read as an alias, and no anchor above has its name',
        anchor === undefined
          ? `if it is text, such as *.example.com, ${QUOTE_IT}`
          : `did you mean \`*${anchor}\`?`,
      );
    }
    this.#aliased += tree.weight;
    if (this.#aliased <= MAX_ALIASED) return tree;
    const message = 'the aliases in this file expand to more than a million values';
    return this.#refuse('too_complex', offset, message, 'nest fewer aliases, or split the file');
  }

  #entries(map: YAMLMap.Parsed, depth: number): Map<string, Entry> {
    const entries = new Map<string, Entry>();
    const merged: Tree[] = [];
    for (const { key, value } of map.items) {
      const [keyOffset] = key.range;
      const name = this.#keyName(key, depth);
      if (name === undefined) continue;
      if (value === null) {
        const message = 'this text has no `: value` after it; inside `{...}` a comma ends a value';
        const suggestion = `write a list as [a, b], put a space after a colon, or ${QUOTE_IT}`;
        this.#refuse('needs_quotes', keyOffset, message, suggestion);
        continue;
      }
      const tree = this.#node(value, depth, false);
      const first = entries.get(name);
      if (name === '<<') merged.push(...(Array.isArray(tree.content) ? tree.content : [tree]));
      else if (first === undefined) entries.set(name, { keyOffset, tree });
      else this.#mistakes.push(duplicateKey(name, keyOffset, first.keyOffset));
    }
    for (const { content, offset, weight } of merged) {
      if (content instanceof Map) {
        for (const [name, entry] of content) if (!entries.has(name)) entries.set(name, entry);
      } else if (weight !== REFUSED) {
        const suggestion = 'give it the alias of a map: `<<: *name`';
        this.#refuse('invalid_yaml', offset, '`<<` can merge only maps', suggestion);
      }
    }
    return entries;
  }

  #keyName(key: ParsedNode, depth: number): string | undefined {
    if (isScalar(key) && key.anchor === undefined) {
      return this.#screen(key, 'key') ? key.source : undefined;
    }
    const { content, weight } = this.#node(key, depth, false);
    if (typeof content !== 'object') return weight === REFUSED ? undefined : String(content);
    const message = 'a key must be text, and this is a map or a list';
    this.#refuse('needs_quotes', key.range[0], message, `if it is \`{{ text }}\`, ${QUOTE_IT}`);
    return undefined;
  }

  #screen(node: Scalar.Parsed, role: 'key' | 'value' | 'flowItem'): boolean {
    const mistake =
      node.type === 'PLAIN' ? lookAlikeIn(node.source, node.range[0], role) : undefined;
    if (mistake !== undefined) this.#mistakes.push(mistake);
    return mistake === undefined;
  }

  #refuse(code: string, offset: number, message: string, suggestion: string): Tree {
    const isRepeat = code === 'too_complex' && this.#mistakes.some((seen) => seen.code === code);
    if (!isRepeat) this.#mistakes.push({ code, offset, message, suggestion });
    return { offset, weight: REFUSED, content: undefined };
  }
}

/** The weight of what stands in for a value that was refused. */
const REFUSED = 0;

function weigh(trees: readonly Tree[]): number {
  return trees.reduce((sum, tree) => sum + tree.weight, 1);
}

/** A number or a boolean only where that prints back as it was typed: `007` and `1e3` stay text. */
function scalarContent({ source, type, tag }: Scalar.Parsed): Tree['content'] {
  if (type !== 'PLAIN' || tag?.endsWith(':str')) return source;
  if (source === '') return undefined;
  if (/^(~|null|Null|NULL)$/.test(source)) return null;
  if (source === 'true' || source === 'false') return source === 'true';
  const number = Number(source);
  return Number.isFinite(number) && String(number) === source ? number : source;
}

/**
 * Two documents as one: maps merge, the lists of top-level keys are joined, and any other value
 * may be repeated but not contradicted.
 */
export function combine(a: Tree, b: Tree, mistakes: Mistake[], isTop = true): Tree | undefined {
  if (!(a.content instanceof Map && b.content instanceof Map)) {
    return a.content === b.content ? a : undefined;
  }
  const content = new Map(a.content);
  for (const [name, second] of b.content) {
    const first = content.get(name);
    if (first === undefined || first.tree.content === undefined) {
      content.set(name, second);
    } else if (second.tree.content !== undefined) {
      const [left, right] = [first.tree.content, second.tree.content];
      const tree =
        isTop && Array.isArray(left) && Array.isArray(right)
          ? { ...first.tree, content: [...left, ...right] }
          : combine(first.tree, second.tree, mistakes, false);
      if (tree === undefined) mistakes.push(duplicateKey(name, second.keyOffset, first.keyOffset));
      else content.set(name, { ...first, tree });
    }
  }
  return { ...a, content };
}
