import type { Finding, Place } from '../../core/finding.js';
import { ANONYMOUS, type Identity } from '../../core/identity.js';
import { authorise } from '../../policy/authorise.js';
import type { Chain, Policy, PolicyRequest, Rule, Selection } from '../../policy/model.js';
import { EXACT, matches } from '../../policy/pattern/match.js';
import type { Pattern } from '../../policy/pattern/parse.js';
import { readingOf } from '../../policy/pattern/reading.js';
import { select } from '../../policy/select.js';
import { targetOf } from '../regions/region.js';
import { sampleHosts, sampleOf } from './sample.js';

const USUAL_METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'];
const WITHOUT_ROLES: Identity = { ...ANONYMOUS, kind: 'user', subject: 'someone' };

/**
 * A final `*` also takes an empty segment. So an open `/shop/*` before a closed `/shop` admits
 * `/shop/`, which many upstreams answer as `/shop`; lenient matching looks only at earlier rules.
 */
export function* openSlashes(policy: Policy): Iterable<Finding> {
  if (policy.matching === 'exact') return;
  for (const chain of policy.chains) {
    for (const rule of chain.rules ?? [undefined]) {
      for (const [index, pattern] of (rule ? [rule.pattern] : chain.patterns).entries()) {
        const closed = bypassed(policy, chain, rule, pattern);
        if (closed === undefined) continue;
        const parent = pattern.source.replace(/\/\*$/, '');
        yield {
          severity: 'warning',
          code: 'open_trailing_slash',
          place: rule?.place ?? chain.placeOf(['match', 'paths', index]),
          message: `\`${pattern.source}\` also admits \`${parent}/\`, which many upstreams answer as the closed \`${parent}\``,
          suggestion: `write \`${parent}/{name}\`, which takes no empty segment`,
          related: [{ place: closed, message: `\`${parent}\` is closed here` }],
        };
      }
    }
  }
}

/** The place of what refuses a caller the path that `pattern` admits them to with a slash. */
function bypassed(
  policy: Policy,
  chain: Chain,
  rule: Rule | undefined,
  { segments }: Pattern,
): Place | undefined {
  const last = segments.at(-1);
  if (last?.kind !== 'one' || !last.orEmpty || segments.length === 1) return undefined;
  const parent = sampleOf({ segments: segments.slice(0, -1) });
  const target = targetOf(parent);
  const [host = ''] = sampleHosts(chain);

  for (const method of rule?.methods ?? chain.methods ?? USUAL_METHODS) {
    const bare: PolicyRequest = { method, target, host, ip: '', headers: {} };
    const slashed = { ...bare, target: `${target}/` };
    const [closed, open] = [select(policy, bare), select(policy, slashed)];
    if ('refusal' in closed || 'refusal' in open) continue;
    if (open.chain !== chain || open.rule !== rule || !namesItself(closed, parent)) continue;
    const slipsBy = (caller: Identity): boolean =>
      authorise(open, caller, slashed).allowed && !authorise(closed, caller, bare).allowed;
    if ([ANONYMOUS, WITHOUT_ROLES].some(slipsBy)) return (closed.rule ?? closed.chain).place;
  }
  return undefined;
}

/** A catch-all that happens to close the path is no sign that anything is served there. */
function namesItself({ chain, rule }: Selection, path: readonly string[]): boolean {
  const isExact = (pattern: Pattern): boolean =>
    pattern.segments.at(-1)?.kind !== 'many' && matches(pattern, readingOf(path), EXACT);
  return rule === undefined ? !chain.rules && chain.patterns.some(isExact) : isExact(rule.pattern);
}
