import type { Finding } from '../../core/finding.js';
import type { Chain } from '../../policy/model.js';
import { hasMethod } from '../regions/region.js';
import { coverOf } from './cover.js';
import { blame, type Rival, type Rivals } from './rivals.js';

export const SCREENED = {
  cause: 'the path screen refuses every path that it matches',
  suggestion: 'remove the `;`, or add `semicolon` to the `allowInPath` of the chain',
};

/** An error if no request reaches the chain, and otherwise a warning for each idle pattern. */
export function deadChain(chain: Chain, rank: number, rivals: Rivals): Finding[] {
  const { hosts, methods, allowInPath } = chain;
  const coverFor = (patterns: Chain['patterns']): Rival[] | undefined =>
    coverOf({
      within: [{ patterns, hosts, methods }],
      allowInPath,
      rivalsAt: (host, reading) => rivals.before(rank, host, reading),
    });
  const covers = chain.patterns.map((pattern) => coverFor([pattern]));
  if (covers.every((cover) => cover !== undefined)) {
    return [neverMatches(chain, coverFor(chain.patterns) ?? [...new Set(covers.flat())])];
  }

  return chain.patterns.flatMap(({ source }, index): Finding[] => {
    const cover = covers[index];
    const own = rivals
      .endpointsAt(source)
      .filter((endpoint) => endpoint.methods?.some((method) => hasMethod(chain, method)));
    if (cover === undefined && own.length === 0) return [];
    const { cause, related } = blame(cover ?? own);
    const words =
      cover === undefined
        ? {
            code: 'own_endpoint',
            message: `the gateway answers \`${source}\` itself, so only other methods reach this chain there`,
            suggestion: 'remove the pattern, or move the endpoint with `login.prefix`',
          }
        : {
            code: 'unreachable_pattern',
            message: `the pattern \`${source}\` can never match: ${cover.length === 0 ? SCREENED.cause : cause}`,
            suggestion: cover.length === 0 ? SCREENED.suggestion : fixFor(cover, 'the pattern'),
          };
    const place = chain.placeOf(['match', 'paths', index]);
    return [{ severity: 'warning', place, ...words, related }];
  });
}

function neverMatches({ name, place }: Chain, cover: readonly Rival[]): Finding {
  const { cause, related } = blame(cover);
  return {
    severity: 'error',
    code: cover.some(({ kind }) => kind === 'endpoint') ? 'hidden_chain' : 'unreachable_chain',
    place,
    message: `the chain \`${name}\` can never match: ${cover.length === 0 ? SCREENED.cause : cause}`,
    suggestion: cover.length === 0 ? SCREENED.suggestion : fixFor(cover, 'it'),
    related,
  };
}

function fixFor(cover: readonly Rival[], what: string): string {
  return cover.some(({ kind }) => kind === 'chain')
    ? `give this chain a lower \`order\`, narrow what comes first, or remove ${what}`
    : `remove ${what}, or move the gateway's endpoints with \`login.prefix\``;
}
