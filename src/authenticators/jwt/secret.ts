import { createSecretKey, type KeyObject } from 'node:crypto';

export const SECRET_ENCODINGS = ['utf8', 'base64', 'hex', 'jjwt'] as const;

/** Gives `undefined` if the text is not in that encoding, where Node would decode a part of it. */
export function secretKeyOf(
  secret: string,
  encoding: (typeof SECRET_ENCODINGS)[number],
): KeyObject | undefined {
  if (encoding === 'jjwt') return createSecretKey(decodeAsJjwt(secret));
  if (encoding === 'utf8') return createSecretKey(Buffer.from(secret));
  const compact = secret.replace(/\s/g, '');
  const form = encoding === 'hex' ? /^([\da-f]{2})+$/i : /^[\w+/-]+={0,2}$/;
  return form.test(compact) ? createSecretKey(Buffer.from(compact, encoding)) : undefined;
}

const ALPHABET = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';
const PAD = 127;

/** jjwt 0.9 takes any text for base64: it skips what is not, and lets `=` stand anywhere. */
function decodeAsJjwt(secret: string): Buffer {
  const groups = secret.replace(/[^A-Za-z0-9+/=]/g, '').match(/.{4}/g) ?? [];
  const bytes = groups.flatMap((group) => {
    const [a = 0, b = 0, c = 0, d = 0] = Array.from(group, (character) =>
      character === '=' ? PAD : ALPHABET.indexOf(character),
    );
    return [
      (a << 2) | (b >> 4),
      ...(c === PAD ? [] : [(b << 4) | (c >> 2)]),
      ...(d === PAD ? [] : [(c << 6) | d]),
    ];
  });
  return Buffer.from(bytes.map((byte) => byte & 0xff));
}
