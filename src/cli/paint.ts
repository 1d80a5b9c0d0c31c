const CODES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33 } as const;

export type Paint = keyof typeof CODES;

/** Styles text for standard output, if that is a terminal whose user wants colour. */
export function paint(style: Paint | undefined, text: string): string {
  const { NO_COLOR, TERM } = process.env;
  const isWanted = process.stdout.isTTY && !NO_COLOR && TERM !== 'dumb';
  return style && isWanted ? `\x1b[${CODES[style]}m${text}\x1b[0m` : text;
}
