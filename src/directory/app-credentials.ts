import { createHash, createPublicKey, type KeyObject } from 'node:crypto';
import type { AppCredential } from '../core/directory.js';

export const PUBLIC_KEY_FORM = 'must be an Ed25519 public key, in PEM or base64';

const PEM = /^-----BEGIN PUBLIC KEY-----([^-]+)-----END PUBLIC KEY-----$/;
const RAW_BYTES = 32;

/** The directory file may give a credential as its value alone. */
export function credentialOf(written: string | AppCredential): AppCredential {
  return typeof written === 'string' ? { value: written } : written;
}

export function isLive({ expiresAt = Infinity }: AppCredential, now: number): boolean {
  return now < expiresAt;
}

/** What is stored in place of an API key: the digest that `sha256sum` gives. */
export function apiKeyDigest(key: string): string {
  return `sha256:${createHash('sha256').update(key).digest('hex')}`;
}

/** Reads SPKI as PEM or bare base64, or the key's 32 bytes in base64. Never a private key's PEM. */
export function parsePublicKey(written: string): KeyObject | undefined {
  const base64 = PEM.exec(written.trim())?.[1] ?? written;
  if (!/^[\w+/=\s-]+$/.test(base64)) return undefined;
  const bytes = Buffer.from(base64, 'base64');
  try {
    const key = createPublicKey(
      bytes.length === RAW_BYTES
        ? { format: 'jwk', key: { kty: 'OKP', crv: 'Ed25519', x: bytes.toString('base64url') } }
        : { format: 'der', type: 'spki', key: bytes },
    );
    return key.asymmetricKeyType === 'ed25519' ? key : undefined;
  } catch {
    return undefined;
  }
}
