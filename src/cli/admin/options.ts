import { InvalidArgumentError, Option } from 'commander';

const DEFAULT_LIMIT = 1000;
const MAX_LIMIT = 100_000;

export interface PageOptions {
  readonly limit: number;
  readonly after?: string;
}

export interface GrantOptions {
  readonly role?: readonly string[];
  readonly permission?: readonly string[];
}

export function limitOption(): Option {
  return new Option('--limit <count>', 'list at most this many')
    .default(DEFAULT_LIMIT)
    .argParser((value) => {
      if (/^[1-9]\d*$/.test(value) && Number(value) <= MAX_LIMIT) return Number(value);
      throw new InvalidArgumentError(`It must be a whole number from 1 to ${MAX_LIMIT}.`);
    });
}

export function afterOption(): Option {
  return new Option('--after <id>', 'continue an earlier list after this id');
}

export function grantOption(kind: keyof GrantOptions): Option {
  return new Option(`--${kind} <name>`, `give a ${kind}; may be repeated`).argParser(
    (name, earlier: readonly string[] | undefined) => [...(earlier ?? []), name],
  );
}

/**
 * A random id may start with a dash, and `revoke -V…` would then print the version and succeed.
 * No option is as long as an id, so such a word is moved behind `--`.
 */
export function withLiteralIds(argv: readonly string[]): readonly string[] {
  const revoke = argv.indexOf('revoke');
  if (revoke < 0 || argv.includes('--')) return argv;
  const isId = (word: string, index: number): boolean =>
    index > revoke && /^-[\w-]{15,}$/.test(word) && argv[index - 1] !== '--user';
  return [...argv.filter((word, index) => !isId(word, index)), '--', ...argv.filter(isId)];
}
