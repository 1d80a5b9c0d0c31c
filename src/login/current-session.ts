import { z } from 'zod';
import { RefusalError } from '../core/errors.js';
import { text } from '../core/schema.js';
import type { Proof } from '../sessions/access-tokens.js';
import type { Standing } from '../sessions/ledger.js';
import type { Call } from './context.js';
import { validateFields } from './validate.js';

/** The caller's session and user. They come from the token, never from a posted id. */
export async function currentSession(call: Call): Promise<Standing> {
  const standing = await call.login.sessions.verifier.admit(await proofOf(call));
  if ('code' in standing) throw new RefusalError(standing.code, standing);
  return standing;
}

const logoutFields = z.object({ refresh_token: text.optional() });

/** Any genuine token of the session will do, expired or not: its refresh token must end too. */
export async function logOut(call: Call): Promise<void> {
  const { issuer } = call.login.sessions;
  const { refresh_token: token } = validateFields(logoutFields, call.fields);
  const id =
    token === undefined
      ? (await proofOf(call)).sessionId
      : (await issuer.sessionOfRefreshToken(token)).id;
  await issuer.revoke({ id }, 'logout', call.request);
}

async function proofOf({ login: { sessions }, request }: Call): Promise<Proof> {
  const found = sessions.sources.find(request);
  if (found === undefined) throw new RefusalError('credentials_missing');
  const proof = await sessions.verifier.prove(found.token);
  if (proof) return proof;
  throw new RefusalError('token_invalid', { reason: 'not a valid session token' });
}
