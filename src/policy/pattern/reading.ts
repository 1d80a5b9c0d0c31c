/** One way to understand a request's path. */
export interface Reading {
  /** Decoded. `/` is one empty segment, and a trailing slash is an empty last segment. */
  readonly segments: readonly string[];
  /** The same, after `foldCase`. */
  readonly folded: readonly string[];
}

const FOLDABLE = /[A-Z\u0080-\uffff]/;

export function readingOf(segments: readonly string[]): Reading {
  const isFolded = !segments.some((segment) => FOLDABLE.test(segment));
  return { segments, folded: isFolded ? segments : segments.map(foldCase) };
}

/**
 * Text without letter case, each character staying at its offset. The way through upper case is
 * how Java compares, and makes `ſ` an `s` and `ı` an `i`.
 */
export function foldCase(text: string): string {
  if (!/[\u0080-\uffff]/.test(text)) return text.toLowerCase();
  let folded = '';
  for (const character of text) {
    const upper = character.toUpperCase();
    const lower = (upper.length === character.length ? upper : character).toLowerCase();
    // Only `İ` grows, by a combining dot.
    folded += lower.slice(0, character.length);
  }
  return folded;
}

/** The number of segments without the one that stands for a trailing slash. */
export function trimmedLength({ segments }: Reading): number {
  const { length } = segments;
  return length > 1 && segments[length - 1] === '' ? length - 1 : length;
}
