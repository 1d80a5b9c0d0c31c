import { randomInt } from 'node:crypto';
import { networkOf } from '../../core/address.js';
import type { RefusalError } from '../../core/errors.js';
import { digestOf, hasDigest, randomText } from '../../core/secrets.js';
import type { Call, Login } from '../context.js';
import { LoginFailure } from '../method.js';
import { Throttle } from '../throttle.js';
import type { SmsSettings } from './schema.js';

const keyOf = (phone: string): string => `sms ${digestOf(phone)}`;

/** Makes a phone's code, in place of any earlier one. Only a salted digest of it is kept. */
export async function issueCode(
  { tickets }: Login,
  settings: SmsSettings,
  phone: string,
): Promise<string> {
  const code = String(randomInt(10 ** settings.digits)).padStart(settings.digits, '0');
  const salt = randomText(16);
  await tickets.put(keyOf(phone), `${salt} ${digestOf(salt + code)}`, settings.ttl);
  return code;
}

/** Spends the phone's code, or refuses. Wrong, expired, used and over-guessed codes look alike. */
export async function spendCode(
  { login: { tickets, attempts }, request }: Call,
  settings: SmsSettings,
  { phone, code }: { phone: string; code: string },
): Promise<void> {
  const address = new Throttle(
    attempts,
    settings.throttle.guesses,
    'wrong codes',
    networkOf(request.ip),
  );
  await address.take();
  const failure = (reason: string): RefusalError =>
    new LoginFailure({ code: 'bad_credentials', reason }, undefined);

  const ticket = await tickets.get(keyOf(phone));
  if (ticket === undefined) throw failure('the phone has no live code');
  const [salt = '', digest = ''] = ticket.split(' ');
  // Counted before it is compared, so that simultaneous guesses get no more tries.
  const { count } = await attempts.increment(`tries ${salt}`, settings.ttl);
  if (count > settings.attempts) throw failure('the code has had too many tries');
  if (!hasDigest(salt + code.normalize('NFKC').replace(/\s/g, ''), digest)) {
    if (count === settings.attempts) await tickets.spend(keyOf(phone), ticket);
    throw failure('wrong code');
  }
  if (!(await tickets.spend(keyOf(phone), ticket))) throw failure('the code was just used');
  await address.refund();
}
