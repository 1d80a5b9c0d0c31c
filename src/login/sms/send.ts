import { z } from 'zod';
import { networkOf } from '../../core/address.js';
import { messageOf } from '../../core/errors.js';
import { accountFields } from '../../directory/new-user.js';
import type { Call } from '../context.js';
import { takeAll, Throttle } from '../throttle.js';
import { validateFields } from '../validate.js';
import { issueCode } from './codes.js';
import type { SmsSettings } from './schema.js';
import { sendSms } from './senders.js';

/**
 * Sends a code if the phone has a use for one. All that the caller can see is the same either way:
 * the limits, the stored code and the answer, which does not wait for the send.
 */
export async function sendCode(
  { login, request, fields }: Call,
  settings: SmsSettings,
): Promise<void> {
  const { attempts, directory, defaultCountry, log } = login;
  const { throttle, resendAfter, prefixes } = settings;
  const served = accountFields(defaultCountry).phone.refine(
    (phone) => prefixes?.some((prefix) => phone.startsWith(prefix)) ?? true,
    'is in a region to which no codes are sent',
  );
  const { phone } = validateFields(z.object({ phone: served }), fields);

  const pause = new Throttle(attempts, { max: 1, per: resendAfter }, 'codes in a row', phone);
  await takeAll([
    new Throttle(attempts, throttle.total, 'codes in all', ''),
    new Throttle(attempts, throttle.address, 'codes from the address', networkOf(request.ip)),
    new Throttle(attempts, throttle.phone, 'codes for the phone', phone),
    ...(resendAfter > 0 ? [pause] : []),
  ]);
  const user = await directory.user('phone', phone);
  const code = await issueCode(login, settings, phone);
  if (user === undefined && login.settings.register?.dangerouslyTrustPhones !== false) return;

  const message = settings.message.replaceAll('{code}', code);
  const sms = { phone, code, message, expiresIn: Math.floor(settings.ttl / 1000) };
  // No more of these run at once than `total` admits.
  setImmediate(() => {
    sendSms(settings.sender, sms).catch((error: unknown) => {
      const cause = { requestId: request.id, subject: user?.id, reason: messageOf(error) };
      log.error(cause, 'a login code could not be sent');
    });
  });
}
