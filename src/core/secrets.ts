import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';

/** Random text that is safe in a URL, a cookie and a shell. */
export function randomText(bytes = 32): string {
  return randomBytes(bytes).toString('base64url');
}

/** What is stored in place of a random token. A password needs a slow hash instead. */
export function digestOf(token: string): string {
  return createHash('sha256').update(token).digest('base64url');
}

export function hasDigest(token: string, digest: string): boolean {
  const [given, stored] = [Buffer.from(digestOf(token)), Buffer.from(digest)];
  return given.length === stored.length && timingSafeEqual(given, stored);
}
