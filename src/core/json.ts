import { isRecord } from './claims.js';

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/g;

/** `JSON.parse`, except that an integer too long for a number becomes a string with every digit. */
export function parseJson(source: string): unknown {
  // Parsing first also proves that every string is closed, which keeps the scan below linear.
  const value: unknown = JSON.parse(source);
  if (!/\d{16}/.test(source)) return value;
  return JSON.parse(
    source.replace(STRING_OR_NUMBER, (item) =>
      /^-?\d+$/.test(item) && !Number.isSafeInteger(Number(item)) ? `"${item}"` : item,
    ),
  );
}

/** The parser's own error is dropped, because it quotes the text. */
export function jsonObjectOf(text: string): Record<string, unknown> | undefined {
  try {
    const value = parseJson(text);
    return isRecord(value) ? value : undefined;
  } catch {
    return undefined;
  }
}
