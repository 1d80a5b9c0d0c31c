import { z } from 'zod';
import { ERRORS, RefusalError, refusalOf, type Refusal } from '../core/errors.js';
import { text } from '../core/schema.js';
import type { Proof } from '../sessions/access-tokens.js';
import type { Standing } from '../sessions/ledger.js';
import type { FoundToken } from '../tokens/sources.js';
import type { Call } from './context.js';
import { validateFields } from './validate.js';

/** The caller's token is of no use any more. If it came in the cookie, `cookies` remove that. */
export class DeadToken extends RefusalError {
  readonly cookies: string[];

  constructor(refusal: Refusal, { login, request }: Call, found: FoundToken) {
    super(refusal.code, refusal);
    this.cookies = login.sessions.discard(request, found);
  }
}

/** The caller's session and user. They come from the token, never from a posted id. */
export async function currentSession(call: Call): Promise<Standing> {
  const { proof, found } = await proofOf(call);
  const standing = await call.login.sessions.verifier.admit(proof);
  if ('code' in standing) throw new DeadToken(standing, call, found);
  return standing;
}

/** The same, or `undefined` for a caller who is not logged in. An outage is still an error. */
export async function sessionIfAny(call: Call): Promise<Standing | undefined> {
  if (call.login.sessions.sources.find(call.request) === undefined) return undefined;
  return currentSession(call).catch((error: unknown) => {
    if (error instanceof DeadToken) return undefined;
    throw error;
  });
}

const logoutFields = z.object({ refresh_token: text.optional() });

/**
 * Ends every session that the request holds a genuine token of, expired or not. A stale token in
 * one place must not leave the session in another alive.
 */
export async function logOut(call: Call): Promise<void> {
  const { issuer } = call.login.sessions;
  const { refresh_token: token } = validateFields(logoutFields, call.fields);
  const attempts = await Promise.allSettled([
    proofOf(call).then(({ proof }) => proof.sessionId),
    ...(token === undefined ? [] : [issuer.sessionOfRefreshToken(token).then(({ id }) => id)]),
  ]);
  const failures: unknown[] = [];
  for (const attempt of attempts) {
    if (attempt.status === 'rejected') failures.push(attempt.reason);
    else await issuer.revoke({ id: attempt.value }, 'logout', call.request);
  }
  const outage = failures.findIndex((error) => ERRORS[refusalOf(error).code].status >= 500);
  if (outage !== -1 || failures.length === attempts.length) throw failures.at(outage);
}

async function proofOf(call: Call): Promise<{ proof: Proof; found: FoundToken }> {
  const { sources, verifier } = call.login.sessions;
  const found = sources.find(call.request);
  if (found === undefined) throw new RefusalError('credentials_missing');
  const proof = await verifier.prove(found.token);
  if (proof) return { proof, found };
  throw new DeadToken({ code: 'token_invalid', reason: 'not a valid session token' }, call, found);
}
