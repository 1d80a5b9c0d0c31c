import type { Rule, When } from '../../policy/model.js';
import type { Leniency } from '../../policy/pattern/match.js';
import type { Pattern } from '../../policy/pattern/parse.js';
import { roleName } from '../../policy/roles.js';
import type { Grant } from './grants.js';

// A `when` is an unknown of which only its inputs are known. These tests read its text, and where
// they are unsure they say that it reads more.
const MEMBERSHIP = /(?<=^|[(&|]\s*)(['"])([\w:. -]*)\1\s+in\s+identity\.(role|permission)s\b/g;
const READS_GRANTS = /\bidentity\b(?!\.(?:kind|subject|name|source|claims)\b)/;
const READS_PATH = /\brequest\b(?!\.(?:method|host|ip|headers)\b)/;
const PARAMETER = /\bparams\b(?:\.(\w+)(?![\w(]))?/g;
const STRING = /'[^'\\]*'|"[^"\\]*"/g;

export function whenOf({ allow }: Rule): When | undefined {
  return typeof allow === 'string' ? undefined : allow.when;
}

/** Whether the expression may see that roles give these grants on one side only. */
export function readsAny({ source }: When, moved: ReadonlySet<Grant>): boolean {
  if (moved.size === 0) return false;
  return (
    READS_GRANTS.test(source.replace(MEMBERSHIP, '')) ||
    [...source.matchAll(MEMBERSHIP)].some(([, , name = '', kind]) =>
      moved.has(kind === 'role' ? `role ${roleName(name)}` : `permission ${name}`),
    )
  );
}

/** Equal for two checks of one request only if they have the same value. */
export function unknownOf({ source }: When, pattern: Pattern, ignore: Leniency): string {
  const positions = [...source.matchAll(PARAMETER)].map(([, name]) => positionOf(pattern, name));
  const isFixed = !positions.includes(-1);
  const reading = isFixed && !READS_PATH.test(source) ? null : ignore;
  return JSON.stringify([source, isFixed ? positions : pattern.source, reading]);
}

/** The number of the segment that the variable always takes whole, or -1. */
function positionOf({ segments }: Pattern, name: string | undefined): number {
  if (name === undefined) return -1;
  const at = segments.findIndex(
    (each) => each.kind === 'many' || (each.kind === 'one' && each.name === name),
  );
  return segments[at]?.kind === 'one' ? at : -1;
}

/** Reading an anonymous caller's subject is an error, and only `&&` is there to absorb it. */
export function refusesAnonymous({ source }: When): boolean {
  const code = source.replace(STRING, '0');
  return (
    !/'''|"""|\/\//.test(source) &&
    /^[\w\s.=!<>&]*$/.test(code) &&
    /(?<![\w.])identity\.(?:subject|name|source)\b/.test(code)
  );
}
