import {
  createPrivateKey,
  createPublicKey,
  generateKeyPairSync,
  randomUUID,
  type KeyObject,
} from 'node:crypto';
import { link, mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { codeOf, messageOf, OperatorError } from '../core/errors.js';

export interface SigningKey {
  readonly id: string;
  readonly algorithm: string;
  readonly privateKey: KeyObject;
  readonly publicKey: KeyObject;
}

const keyFileSchema = z.object({
  version: z.literal(1),
  keys: z.tuple([z.object({ id: z.string(), algorithm: z.string(), privateKey: z.string() })]),
});

/** Reads the gateway's key from `dataDir`, generating it at the first start. */
export async function openSigningKey(dataDir: string): Promise<SigningKey> {
  const file = join(dataDir, 'keys.json');
  try {
    const content = await readFile(file, 'utf8').catch(async (error: unknown) => {
      if (codeOf(error) !== 'ENOENT') throw error;
      await mkdir(dataDir, { recursive: true, mode: 0o700 });
      await generate(file);
      return readFile(file, 'utf8');
    });
    const [stored] = keyFileSchema.parse(JSON.parse(content)).keys;
    const privateKey = createPrivateKey(stored.privateKey);
    return { ...stored, privateKey, publicKey: createPublicKey(privateKey) };
  } catch (error) {
    // A parser's message could quote the key.
    const cause = codeOf(error) === undefined ? 'it is damaged' : messageOf(error);
    throw new OperatorError(`Cannot use the signing keys in ${file}: ${cause}`);
  }
}

async function generate(file: string): Promise<void> {
  const pair = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const privateKey = pair.privateKey.export({ type: 'pkcs8', format: 'pem' });
  const content = { version: 1, keys: [{ id: randomUUID(), algorithm: 'ES256', privateKey }] };
  const draft = `${file}.${randomUUID()}`;
  await writeFile(draft, JSON.stringify(content), { mode: 0o600, flush: true });
  try {
    // Linking fails if the file exists, so processes that start together agree on one key.
    await link(draft, file);
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
  } finally {
    await rm(draft);
  }
}
