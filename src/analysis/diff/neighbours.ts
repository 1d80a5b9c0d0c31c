import type { Chain } from '../../policy/model.js';
import type { Pattern } from '../../policy/pattern/parse.js';
import type { Region } from '../regions/region.js';

/** Finds the chains that may overlap a region: never too few, possibly too many. */
export function neighbourFinder(chains: readonly Chain[]): (region: Region) => Chain[] {
  const endingAt = new Map<string, Chain[]>();
  const passing = new Map<string, Chain[]>();
  for (const chain of chains) {
    for (const prefixes of chain.patterns.map(prefixesOf)) {
      prefixes.forEach((prefix, i) => {
        const index = i === prefixes.length - 1 ? endingAt : passing;
        if (!index.get(prefix)?.push(chain)) index.set(prefix, [chain]);
      });
    }
  }
  // Two patterns overlap only if the literal start of one begins that of the other.
  return ({ patterns }) => {
    const found = patterns
      .map(prefixesOf)
      .flatMap((prefixes) => [
        ...prefixes.flatMap((prefix) => endingAt.get(prefix) ?? []),
        ...(passing.get(prefixes.at(-1) ?? '') ?? []),
      ]);
    return [...new Set(found)];
  };
}

/** For `/api/Orders/{id}`: nothing, `/api` and `/api/orders`. */
function prefixesOf({ trimmed }: Pattern): string[] {
  const prefixes = [''];
  for (const segment of trimmed) {
    if (segment.kind !== 'literal') break;
    prefixes.push(`${prefixes.at(-1) ?? ''}/${segment.folded}`);
  }
  return prefixes;
}
