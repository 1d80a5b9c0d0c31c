import { ANONYMOUS, type Identity } from '../../core/identity.js';
import { authorise } from '../../policy/authorise.js';
import { select } from '../../policy/select.js';
import { OUTSIDER } from './addresses.js';
import type { Candidate } from './callers.js';
import type { Cell, Sample } from './cells.js';
import type { Comparison, Prepared } from './comparison.js';
import { whenOf } from './expressions.js';
import { type Example, type Pair, trustOf } from './model.js';
import { isPublic, type Route } from './routing.js';
import { standingOf } from './wording.js';

const SUBJECT = 'someone';

export function exampleOf(routes: Pair<Route>, sample: Sample, caller: Candidate): Example {
  const { method, host, needsHost, target } = sample;
  const { as, source, ip } = caller;
  const url = needsHost ? `https://${host}${target}` : target;
  const before = standingOf(routes.before);
  return { method, url, as, source, ip, before, after: standingOf(routes.after) };
}

export function hasWhen({ before, after }: Pair<Route>): boolean {
  return [...before.checks, ...after.checks].some(({ rule }) => whenOf(rule) !== undefined);
}

/** An example of the cell on which the gateway's own code decides as `isAllowed` says. */
export function confirm(
  cell: Cell,
  caller: Candidate,
  isAllowed: Pair<boolean>,
  comparison: Comparison,
): Example | undefined {
  const { as } = caller;
  for (const sample of cell.samples) {
    if (!sample.isReal) continue;
    // The commonest expression compares the subject with a part of the path.
    const subjects = as && hasWhen(cell) ? sample.target.split('/').filter(Boolean) : [];
    const variants = subjects.map((subject) => ({ ...caller, as: as && { ...as, subject } }));
    const proven = [caller, ...variants].find(
      (each) =>
        admits(comparison.before, sample, each) === isAllowed.before &&
        admits(comparison.after, sample, each) === isAllowed.after,
    );
    if (proven !== undefined) return exampleOf(cell, sample, proven);
  }
  return undefined;
}

function admits(side: Prepared, { method, host, target }: Sample, caller: Candidate): boolean {
  if (side.findOwn(method, target) !== undefined) return false;
  const request = { method, host, target, ip: caller.ip ?? OUTSIDER, headers: {} };
  const selection = select(side.policy, request);
  if ('refusal' in selection) return false;
  const { chain } = selection;
  const { as, source = '', trust } = caller;
  if (as === null || isPublic(chain)) return authorise(selection, ANONYMOUS, request).allowed;
  if (!chain.authenticate.includes(source) || trustOf(side, source) !== trust) return false;
  const { roles, permissions, subject = SUBJECT } = as;
  const facts = { subject, name: subject, roles, permissions, source, claims: {} };
  const identity: Identity = { kind: 'user', ...facts };
  return authorise(selection, side.policy.roles.expand(identity), request).allowed;
}
