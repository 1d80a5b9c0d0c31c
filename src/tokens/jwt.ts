import { constants, KeyObject, verify } from 'node:crypto';
import { compactVerify, errors } from 'jose';
import { jsonObjectOf } from '../core/json.js';

/** A JWT that has been decoded. Nothing in it is trusted until `isSignedBy` says so. */
export interface Jwt {
  readonly token: string;
  readonly header: Readonly<Record<string, unknown>>;
  readonly claims: Readonly<Record<string, unknown>>;
}

const MAX_INLINE_RSA_BITS = 4096;
const COMPACT = /^([\w-]+)\.([\w-]+)\.[\w-]+$/;

export function decodeJwt(token: string): Jwt | undefined {
  const parts = COMPACT.exec(token);
  if (parts === null) return undefined;
  const header = decodePart(parts[1]);
  const claims = decodePart(parts[2]);
  return header && claims && { token, header, claims };
}

function decodePart(part = ''): Record<string, unknown> | undefined {
  return jsonObjectOf(Buffer.from(part, 'base64url').toString());
}

export async function isSignedBy(
  jwt: Jwt,
  key: KeyObject | Uint8Array,
  algorithm: string,
): Promise<boolean> {
  // `crit` could switch on RFC 7797, under which the signed payload is not the one decoded here.
  if (jwt.header.crit !== undefined) return false;
  if (
    key instanceof KeyObject &&
    (key.asymmetricKeyDetails?.modulusLength ?? Infinity) <= MAX_INLINE_RSA_BITS
  ) {
    return isSignedByRsa(jwt, key, algorithm);
  }
  try {
    await compactVerify(jwt.token, key, { algorithms: [algorithm] });
    return true;
  } catch (error) {
    if (error instanceof errors.JOSEError) return false;
    throw error;
  }
}

/**
 * Checking an RSA signature costs less than handing it to another thread, as jose would. jose also
 * refuses the short keys that `legacy` lets past `fitsKey`.
 */
function isSignedByRsa({ token, header }: Jwt, key: KeyObject, algorithm: string): boolean {
  if (header.alg !== algorithm || !/^[RP]S/.test(algorithm)) return false;
  const dot = token.lastIndexOf('.');
  const padding =
    constants[algorithm.startsWith('PS') ? 'RSA_PKCS1_PSS_PADDING' : 'RSA_PKCS1_PADDING'];
  return verify(
    `sha${algorithm.slice(2)}`,
    Buffer.from(token.slice(0, dot)),
    { key, padding, saltLength: constants.RSA_PSS_SALTLEN_DIGEST },
    Buffer.from(token.slice(dot + 1), 'base64url'),
  );
}

// As seconds this is the year 5138; as milliseconds, 1973.
const MILLISECONDS_FROM = 1e11;

/** A time claim in milliseconds. Some Java libraries write milliseconds where RFC 7519 says seconds. */
export function timeClaim(value: unknown): number | undefined {
  if (typeof value !== 'number' || !Number.isFinite(value)) return undefined;
  return value >= MILLISECONDS_FROM ? value : value * 1000;
}
