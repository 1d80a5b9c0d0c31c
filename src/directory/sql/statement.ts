import type { Dialect } from './url.js';

/** A query in the server's own notation, with the name of each parameter that it takes, in order. */
export interface Statement {
  readonly text: string;
  readonly parameters: readonly string[];
}

/** The next piece of a query. A quote or comment that is never closed matches as `open`. */
function tokens(opaque: readonly RegExp[], open: RegExp, positional: RegExp): RegExp {
  const forms = [
    ...opaque.map(({ source }) => source),
    `(?<open>${open.source})`,
    `(?<positional>${positional.source})`,
    /::+|:(?<name>[A-Za-z_]\w*)|[\w$\x80-\uffff]+|[^]/.source,
  ];
  return new RegExp(forms.join('|'), 'y');
}

const TOKENS: Readonly<Record<Dialect, RegExp>> = {
  postgres: tokens(
    [
      /[Ee]'(?:[^'\\]|\\[^]|'')*'/,
      /'[^']*'|"[^"]*"/,
      /\$(?<tag>(?:[A-Za-z_]\w*)?)\$[^]*?\$\k<tag>\$/,
      /--[^\n\r]*/,
    ],
    /[Ee]?'|"|\/\*|\$(?:[A-Za-z_]\w*)?\$/,
    /\$\d+/,
  ),
  mysql: tokens(
    [/'(?:[^'\\]|\\[^])*'|"(?:[^"\\]|\\[^])*"|`[^`]*`/, /(?:--(?=\s|$)|#)[^\n]*|\/\*[^]*?\*\//],
    /['"`]|\/\*/,
    /\?/,
  ),
};

/** Replaces each `:name` outside quotes and comments with a placeholder that the server binds. */
export function parseStatement(
  query: string,
  dialect: Dialect,
): Statement | { readonly mistake: string } {
  const pattern = TOKENS[dialect];
  const parameters: string[] = [];
  let text = '';
  let isEnded = false;
  for (let at = 0; at < query.length;) {
    pattern.lastIndex = at;
    const match = pattern.exec(query);
    const { open, positional, name } = match?.groups ?? {};
    const isNested = dialect === 'postgres' && open === '/*';
    const token = isNested ? nestedComment(query.slice(at)) : match?.[0];
    if (token === undefined || (open !== undefined && !isNested)) {
      return { mistake: 'has a quote or a comment that is never closed' };
    }
    if (positional !== undefined) {
      return { mistake: `has the placeholder \`${positional}\`; write a name, such as \`:id\`` };
    }
    if (isEnded && !/^(\s|;|--|#|\/\*)/.test(token)) return { mistake: 'must be one statement' };
    isEnded ||= token === ';';
    at += token.length;
    // One placeholder for each use, because PostgreSQL gives a placeholder a single type.
    if (name !== undefined) parameters.push(name);
    const placeholder = dialect === 'postgres' ? `$${parameters.length}` : '?';
    if (!isEnded) text += name === undefined ? token : placeholder;
  }
  return { text, parameters };
}

function nestedComment(text: string): string | undefined {
  let depth = 0;
  for (const { 0: mark, index } of text.matchAll(/\/\*|\*\//g)) {
    depth += mark === '/*' ? 1 : -1;
    if (depth === 0) return text.slice(0, index + 2);
  }
  return undefined;
}
