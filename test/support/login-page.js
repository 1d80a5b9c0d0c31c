import { chain, HASH, managed, startShop } from './shop.js';
import { smsInbox } from './sms.js';

export const PHONE = '+8613800000000';
export const LOGO =
  '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 48 48"><rect width="48" height="48" rx="12" fill="#2f5bd8"/><path d="M15 35V23a9 9 0 0 1 18 0v12" fill="none" stroke="#fff" stroke-width="4" stroke-linecap="round"/></svg>';

const users = [
  { id: '1', username: 'ada', name: 'Ada <Lovelace>', password: HASH, phone: PHONE },
  { id: '2', username: 'bob', password: HASH, disabled: true },
  { id: '3', username: 'eve', password: HASH, passwordExpiresAt: '2020-01-01' },
];

/** A gateway with the login page, password and SMS, where `/app/**` has `loginRedirect`. */
export async function startPage(t, { login, gateway, chains = [], ...more } = {}) {
  const inbox = await smsInbox(t);
  const register = { roles: ['USER'], dangerouslyTrustPhones: true };
  const shop = await startShop(t, {
    gateway: {
      ...managed({ sms: { sender: inbox.sender }, page: {}, register, ...login }),
      ...gateway,
    },
    directory: { users },
    chains: [chain('app', 'users', { loginRedirect: true }), ...chains],
    ...more,
  });
  return { ...shop, inbox };
}
