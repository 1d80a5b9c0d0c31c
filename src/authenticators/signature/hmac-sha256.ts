import { createHash, createHmac } from 'node:crypto';

/** What an `hmac-sha256` signature covers, each part as it is sent. */
export interface SignedParts {
  readonly appId: string;
  readonly timestamp: string;
  readonly nonce: string;
  readonly method: string;
  readonly target: string;
  readonly body: Uint8Array | string;
}

export function stringToSign(parts: SignedParts): string {
  const { appId, timestamp, nonce, method, target, body } = parts;
  const digest = createHash('sha256').update(body).digest('hex');
  return [appId, timestamp, nonce, method, target, digest].join('\n');
}

export function hmacSha256(secret: string, signed: string): Buffer {
  // Node reads the request line and headers as Latin-1, so this gives back the bytes that were sent.
  return createHmac('sha256', secret).update(signed, 'latin1').digest();
}
