import { createPrivateKey, generateKeyPair, type KeyObject } from 'node:crypto';
import { promisify } from 'node:util';
import { z } from 'zod';
import { OperatorError } from '../../core/errors.js';
import type { KeyStore } from '../../core/state.js';
import { signingKey, type SigningKey } from './key.js';
import type { GeneratedAlgorithm } from './schema.js';

/** A rotation drops the oldest keys beyond this many. */
const MAX_KEYS = 8;

export type GeneratedKey = SigningKey & { readonly createdAt: number };

const documentSchema = z.object({
  version: z.literal(1),
  keys: z
    .array(z.object({ algorithm: z.string(), privateKey: z.string(), createdAt: z.number() }))
    .min(1),
});

const generate = promisify(generateKeyPair);
const GENERATORS: Record<GeneratedAlgorithm, () => Promise<{ privateKey: KeyObject }>> = {
  ES256: () => generate('ec', { namedCurve: 'P-256' }),
  RS256: () => generate('rsa', { modulusLength: 2048 }),
  EdDSA: () => generate('ed25519', {}),
};

export async function generateKey(
  algorithm: GeneratedAlgorithm,
  now: number,
): Promise<GeneratedKey> {
  const { privateKey } = await GENERATORS[algorithm]();
  return { ...(await signingKey(algorithm, privateKey)), createdAt: now };
}

/** The generated keys, newest first. There are none before the first start. */
export async function readKeys(store: KeyStore): Promise<GeneratedKey[]> {
  return parse(await store.read(), store);
}

/** Applies `change` to the stored keys, again if another process changed them meanwhile. */
export async function changeKeys(
  store: KeyStore,
  change: (keys: readonly GeneratedKey[]) => readonly GeneratedKey[],
): Promise<readonly GeneratedKey[]> {
  for (;;) {
    const before = await store.read();
    const keys = change(await parse(before, store)).slice(0, MAX_KEYS);
    const stored = keys.map(({ algorithm, signing, createdAt }) => ({
      algorithm,
      privateKey: signing.export({ type: 'pkcs8', format: 'pem' }),
      createdAt,
    }));
    const after = JSON.stringify({ version: 1, keys: stored });
    if (after === before || (await store.replace(before, after))) return keys;
  }
}

async function parse(document: string | undefined, store: KeyStore): Promise<GeneratedKey[]> {
  if (document === undefined) return [];
  try {
    return await Promise.all(
      documentSchema.parse(JSON.parse(document)).keys.map(async (stored) => ({
        ...(await signingKey(stored.algorithm, createPrivateKey(stored.privateKey))),
        createdAt: stored.createdAt,
      })),
    );
  } catch {
    // A parser's message could quote a key.
    throw new OperatorError(
      `The signing keys in ${store.location} are damaged, or were written by a newer release.`,
    );
  }
}
