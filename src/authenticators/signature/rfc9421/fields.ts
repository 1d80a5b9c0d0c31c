import { createHash } from 'node:crypto';
import { parseDictionary, type Dictionary, type InnerList, type Item } from 'structured-headers';
import { headerOf, type GatewayRequest } from '../../../core/request.js';
import { malformed } from '../scheme.js';

type Message = Pick<GatewayRequest, 'headers'>;

const DIGESTS = [
  ['sha-256', 'sha256'],
  ['sha-512', 'sha512'],
] as const;

export function dictionaryOf(message: Message, header: string): Dictionary {
  try {
    return parseDictionary(headerOf(message, header.toLowerCase()) ?? '');
  } catch {
    throw malformed(`${header} must be a dictionary of RFC 8941.`);
  }
}

export function bytesOf(member: Item | InnerList | undefined): Buffer | undefined {
  return member?.[0] instanceof ArrayBuffer ? Buffer.from(member[0]) : undefined;
}

/** RFC 9530. Every digest of a known algorithm must hold, and there must be one. */
export function checkContentDigest(message: Message, body: Uint8Array | string): void {
  const digests = dictionaryOf(message, 'Content-Digest');
  const known = DIGESTS.filter(([name]) => digests.has(name));
  if (known.length === 0) throw malformed('Content-Digest must hold sha-256 or sha-512.');
  for (const [name, hash] of known) {
    if (!bytesOf(digests.get(name))?.equals(createHash(hash).update(body).digest())) {
      throw malformed(`The ${name} in Content-Digest is not that of the body.`);
    }
  }
}
