import { ABSENT, type Authentication, type Authenticator } from '../authenticators/contract.js';
import { cookieValues } from '../core/cookies.js';
import type { CredentialPlace } from '../core/credential.js';
import { ERRORS } from '../core/errors.js';
import { andThen } from '../core/maybe-promise.js';
import { queryOf, type GatewayRequest } from '../core/request.js';
import type { ShadowCounts } from '../core/status.js';
import type { Policy } from '../policy/model.js';
import { unlimited } from './limit.js';
import { createPipeline, type Pipeline } from './pipeline.js';
import type { PipelineParts } from './plan.js';
import type { Verdict } from './verdict.js';

export interface Comparison {
  readonly result: keyof ShadowCounts;
  readonly request: GatewayRequest;
  readonly live: Verdict;
  /** Absent when too many comparisons were under way. */
  readonly shadow: Verdict | undefined;
}

interface ShadowParts {
  readonly policy: Policy;
  /** The authenticators that spend nothing, and so may be asked for the shadow's sake alone. */
  readonly harmless: ReadonlySet<string>;
  readonly report: (comparison: Comparison) => void;
}

const MAX_PENDING = 1000;
const NOT_ASKED: Authentication = {
  outcome: 'unavailable',
  reason: 'only the live chain may check this credential',
};

/**
 * A pipeline that enforces the live policy, and then has a second one decide the same request. That
 * one is given the live authenticators' answers and counts no limit, so nothing is spent twice.
 */
export function createShadowedPipeline(
  parts: PipelineParts,
  { policy, harmless, report }: ShadowParts,
): Pipeline {
  const answers = new WeakMap<GatewayRequest, Map<string, Authentication>>();
  const wrapped = (
    ask: (name: string, real: Authenticator) => Authenticator['authenticate'],
  ): PipelineParts['authenticators'] =>
    new Map(
      [...parts.authenticators].map(([name, real]) => [
        name,
        { reads: real.reads, challenge: real.challenge, authenticate: ask(name, real) },
      ]),
    );

  const decideLive = createPipeline({
    ...parts,
    authenticators: wrapped(
      (name, real) => (request) =>
        andThen(real.authenticate(request), (answer) => {
          answers.set(
            request,
            (answers.get(request) ?? new Map<string, Authentication>()).set(name, answer),
          );
          return answer;
        }),
    ),
  });
  const decideShadow = createPipeline({
    ...parts,
    policy,
    limiter: unlimited,
    keys: undefined,
    authenticators: wrapped((name, real) => (request) => {
      const known = answers.get(request)?.get(name);
      if (known) return known;
      if (harmless.has(name)) return real.authenticate(request);
      return real.reads.length > 0 && !real.reads.some((place) => holds(request, place))
        ? ABSENT
        : NOT_ASKED;
    }),
  });

  let pending = 0;
  async function compare(request: GatewayRequest, live: Verdict): Promise<void> {
    let shadow: Verdict | undefined;
    if (pending < MAX_PENDING) {
      pending += 1;
      shadow = await decideShadow(request);
      pending -= 1;
    }
    report({ result: resultOf(live, shadow), request, live, shadow });
  }
  return (request) =>
    andThen(decideLive(request), (live) => {
      setImmediate(() => void compare(request, live));
      return live;
    });
}

function resultOf(live: Verdict, shadow: Verdict | undefined): Comparison['result'] {
  if (shadow === undefined || !isByPolicy(live) || !isByPolicy(shadow)) return 'undecided';
  if (live.action === 'forward' && shadow.action === 'forward') {
    const isSame = live.chain.upstream === shadow.chain.upstream && live.target === shadow.target;
    return isSame ? 'same' : 'rerouted';
  }
  if (isAllowed(live) === isAllowed(shadow)) return 'same';
  return isAllowed(shadow) ? 'widened' : 'narrowed';
}

/** A preflight that is granted counts as allowed; a redirect to the login page does not. */
export function isAllowed(verdict: Verdict): boolean {
  return verdict.action === 'forward' || (verdict.action === 'answer' && verdict.status < 300);
}

/** A limit or an outage says nothing about who has access. */
function isByPolicy(verdict: Verdict): boolean {
  return verdict.action !== 'refuse' || ERRORS[verdict.refusal.code].status < 429;
}

function holds(request: GatewayRequest, place: CredentialPlace): boolean {
  if (place.in === 'header') return request.headers[place.name] !== undefined;
  if (place.in === 'cookie') return cookieValues(request, place.name).length > 0;
  return new URLSearchParams(queryOf(request.target)).has(place.name);
}
