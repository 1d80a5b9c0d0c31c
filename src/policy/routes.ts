import type { Chain, ChainRoute, Policy, Rule, Selection } from './model.js';
import type { Params } from './pattern/match.js';
import { inOrder, PatternTrie } from './pattern/trie.js';

export const NO_PARAMS: Params = new Map();

/** RFC 1035, section 2.3.4. No wildcard is longer, so no more of a host needs to be searched. */
export const MAX_HOST_LENGTH = 253;

/** Indexes chains by host and then by path, so that their number does not slow a request. */
export function indexChains(chains: readonly Chain[]): Policy['chainsFor'] {
  const routes: ChainRoute[] = [];
  const anyHost = new PatternTrie();
  const exact = new Map<string, PatternTrie>();
  const bySuffix = new Map<string, PatternTrie>();
  for (const chain of chains) {
    const tries = chain.hosts?.map((host) =>
      host.startsWith('*') ? trieAt(bySuffix, host.slice(1)) : trieAt(exact, host),
    ) ?? [anyHost];
    const shared = { chain, rulesFor: indexRules(chain), selection: selectionOf(chain, undefined) };
    for (const pattern of chain.patterns) {
      for (const trie of tries) trie.add(pattern, routes.length);
      routes.push({ pattern, ...shared });
    }
  }

  return (host, reading) => {
    const ranks: number[] = [];
    anyHost.collect(reading, ranks);
    exact.get(host)?.collect(reading, ranks);
    if (bySuffix.size > 0) {
      const from = Math.max(0, host.length - MAX_HOST_LENGTH);
      for (let dot = host.indexOf('.', from); dot !== -1; dot = host.indexOf('.', dot + 1)) {
        bySuffix.get(host.slice(dot))?.collect(reading, ranks);
      }
    }
    return inOrder(routes, ranks);
  };
}

function trieAt(tries: Map<string, PatternTrie>, key: string): PatternTrie {
  const trie = tries.get(key) ?? new PatternTrie();
  tries.set(key, trie);
  return trie;
}

/** Up to this many rules, trying each is quicker than asking an index. */
const FEW_RULES = 8;

function indexRules(chain: Chain): ChainRoute['rulesFor'] {
  const routes = (chain.rules ?? []).map((rule) => ({
    pattern: rule.pattern,
    rule,
    selection: selectionOf(chain, rule),
  }));
  if (routes.length <= FEW_RULES) return () => routes;
  const trie = new PatternTrie();
  routes.forEach(({ pattern }, rank) => trie.add(pattern, rank));
  return (reading) => {
    const ranks: number[] = [];
    trie.collect(reading, ranks);
    return inOrder(routes, ranks);
  };
}

function selectionOf(chain: Chain, rule: Rule | undefined): Selection {
  return {
    chain,
    rule,
    checks: [{ rule, path: '', params: NO_PARAMS }],
    rateLimits: [...chain.rateLimits, ...(rule?.rateLimits ?? [])],
  };
}
