import { refusalOf } from '../core/errors.js';
import type { MaybePromise } from '../core/maybe-promise.js';
import type { GatewayRequest } from '../core/request.js';
import { corsHeaders, preflightHeaders, preflightOf } from '../policy/cors.js';
import type { Policy } from '../policy/model.js';
import { select } from '../policy/select.js';
import { Passage } from './passage.js';
import { planner, type PipelineParts } from './plan.js';
import type { Verdict } from './verdict.js';

/** Decides a request. It never throws or rejects: whatever goes wrong is a refusal. */
export type Pipeline = (request: GatewayRequest) => MaybePromise<Verdict>;

export function createPipeline(parts: PipelineParts): Pipeline {
  const { policy, limiter } = parts;
  const planOf = planner(parts);
  return (request) => {
    try {
      const preflight = answerPreflight(policy, request);
      if (preflight) return preflight;
      const selection = select(policy, request);
      if (!('refusal' in selection)) {
        return new Passage(request, selection, planOf(selection.chain), limiter).run();
      }
      const { refusal, chain } = selection;
      return { action: 'refuse', refusal, chain, headers: chain && corsHeaders(chain, request) };
    } catch (error) {
      return { action: 'refuse', refusal: refusalOf(error) };
    }
  };
}

/** On a chain without `cors`, a preflight is an ordinary request, for the upstream to answer. */
function answerPreflight(policy: Policy, request: GatewayRequest): Verdict | undefined {
  const announced = preflightOf(request);
  if (announced === undefined) return undefined;
  const selection = select(policy, announced);
  if ('refusal' in selection || selection.chain.cors === undefined) return undefined;

  const { chain } = selection;
  const headers = preflightHeaders(chain, request);
  if (headers) return { action: 'answer', chain, status: 204, reason: 'CORS preflight', headers };
  const reason = "The chain's CORS settings do not allow this origin, method or header.";
  const refusal = { code: 'forbidden', detail: reason, reason } as const;
  return { action: 'refuse', refusal, chain, headers: { vary: 'Origin' } };
}
