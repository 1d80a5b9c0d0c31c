import { createRequire } from 'node:module';
import type * as Phones from 'libphonenumber-js/min';
import type { UserKey } from '../core/directory.js';

/** The form in which user names and e-mail addresses are compared: "Ada " and "ａｄａ" are "ada". */
export function canonicalLogin(login: string): string {
  return login.normalize('NFKC').trim().toLowerCase();
}

/** The form in which a key is compared, or `undefined` if the value cannot be one. */
export function canonicalKey(
  key: UserKey,
  value: string,
  defaultCountry: string | undefined,
): string | undefined {
  if (key === 'id') return value;
  return key === 'phone' ? canonicalPhone(value, defaultCountry) : canonicalLogin(value);
}

/**
 * A phone number in E.164 form, such as `+8613800000000`. With no country in it and no default one,
 * it is its digits.
 */
export function canonicalPhone(
  value: string,
  defaultCountry: string | undefined,
): string | undefined {
  const compact = value.normalize('NFKC').replace(/[\s().\p{Pd}\p{Cf}]/gu, '');
  if (!/^\+?\d{4,20}$/.test(compact)) return undefined;
  if (defaultCountry === undefined && !compact.startsWith('+')) return compact;
  const parsed = phones().parsePhoneNumberFromString(compact, defaultCountry as Phones.CountryCode);
  return parsed?.isPossible() ? parsed.number : undefined;
}

/** The number without its country, if that is the default one: abroad, it is someone else's. */
export function nationalPhone(
  value: string,
  defaultCountry: string | undefined,
): string | undefined {
  const phone = canonicalPhone(value, defaultCountry);
  if (phone?.startsWith('+') !== true) return phone;
  if (defaultCountry === undefined) return undefined;
  const prefix = `+${phones().getCountryCallingCode(defaultCountry as Phones.CountryCode)}`;
  return phone.startsWith(prefix) ? phone.slice(prefix.length) : undefined;
}

export function isCountry(code: string): boolean {
  return phones().isSupportedCountry(code);
}

/** The numbering plans are loaded when the first phone number is seen. */
function phones(): typeof Phones {
  return (loaded ??= createRequire(import.meta.url)('libphonenumber-js/min') as typeof Phones);
}
let loaded: typeof Phones | undefined;
