import { createHash } from 'node:crypto';
import { chain, SECRET, startShop } from './shop.js';
import { keyPair } from './key-pair.js';

export const KEY_PAIR = keyPair('ed25519');
export const PUBLIC_PEM = KEY_PAIR.publicKey.export({ type: 'spki', format: 'pem' });
export const API_KEY = 'the-api-key-of-the-acme-app';

export const digestOf = (key) => `sha256:${createHash('sha256').update(key).digest('hex')}`;

/** A shop whose `/any` chain takes every credential of an app. `app` changes the app `acme`. */
export function startPartners(t, { app, md5, label, authenticators, ...options } = {}) {
  const acme = { id: 'acme', secrets: SECRET, publicKeys: PUBLIC_PEM, apiKeys: digestOf(API_KEY) };
  return startShop(t, {
    directory: { apps: [{ ...acme, ...app }] },
    authenticators: {
      standard: { type: 'signature', scheme: 'rfc9421', label },
      keys: { type: 'apiKey' },
      legacy: { type: 'signature', scheme: 'md5', md5 },
      ...authenticators,
    },
    chains: [chain('any', ['partners', 'standard', 'keys', 'legacy'])],
    ...options,
  });
}

/** The parameters of `acme`, with a timestamp, a nonce and their MD5 signature. */
export function md5Signed(own = {}, secret = SECRET) {
  const all = { appid: 'acme', timestamp: `${Date.now()}`, nonce: crypto.randomUUID(), ...own };
  const names = Object.keys(all).filter((name) => all[name] !== '');
  const pairs = names.sort().map((name) => `${name}=${all[name]}`);
  const sign = createHash('md5').update(`${pairs.join('&')}&key=${secret}`);
  return { ...all, sign: sign.digest('hex').toUpperCase() };
}

export const queryOf = (parameters) => new URLSearchParams(parameters).toString();
