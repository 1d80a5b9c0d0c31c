import type { Chain } from '../../policy/model.js';
import { EXACT, LENIENCIES, type Leniency, LENIENT } from '../../policy/pattern/match.js';
import { Budget } from '../regions/budget.js';
import { pathClasses } from '../regions/paths.js';
import {
  hasHost,
  hasMethod,
  hostClasses,
  mayOverlap,
  methodClasses,
  type Region,
} from '../regions/region.js';

const STEPS = 200_000;

/**
 * Whether lenient matching may check a rule that no path selects as written. That takes a request
 * of its chain, for which a later rule is selected and this is the first under some leniency.
 */
export function mayTakePart(
  chain: Chain,
  rule: Region,
  around: Record<'earlierChains' | 'earlierRules' | 'laterRules', readonly Region[]>,
): boolean {
  const near = (regions: readonly Region[]): Region[] =>
    regions.filter((other) => mayOverlap(rule, other) && mayOverlap(chain, other));
  const later = near(around.laterRules);
  if (later.length === 0) return false;
  const [chains, earlier] = [near(around.earlierChains), near(around.earlierRules)];
  const others = [...chains, ...earlier, ...later];
  const required = [chain.patterns, rule.patterns];
  const groups = [{ heads: others.flatMap(({ patterns }) => patterns), members: [] }];
  const search = { required, groups, isLenient: true, allowInPath: chain.allowInPath };

  const regions = [chain, rule, ...others];
  const hosts = hostClasses(regions).filter((host) => hasHost(chain, host));
  const methods = methodClasses(regions);
  const budget = new Budget(STEPS);
  for (const path of pathClasses(search, budget)) {
    for (const host of hosts) {
      for (const method of methods) {
        if (!budget.spend(regions.length)) return true;
        const isIn = (ignore: Leniency) => (region: Region) =>
          hasHost(region, host) &&
          hasMethod(region, method) &&
          region.patterns.some((pattern) => path.matches(pattern, ignore));
        const isFirst = (ignore: Leniency): boolean =>
          isIn(ignore)(rule) && !earlier.some(isIn(ignore));
        if (!isIn(EXACT)(chain) || chains.some(isIn(LENIENT))) continue;
        if (later.some(isIn(EXACT)) && LENIENCIES.some(isFirst)) return true;
      }
    }
  }
  return budget.isSpent;
}
