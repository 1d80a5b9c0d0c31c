import type { KeyObject } from 'node:crypto';
import { compactVerify, errors } from 'jose';
import { isRecord } from '../core/claims.js';
import { parseJson } from '../core/json.js';

/** A JWT that has been decoded. Nothing in it is trusted until `isSignedBy` says so. */
export interface Jwt {
  readonly token: string;
  readonly header: Readonly<Record<string, unknown>>;
  readonly claims: Readonly<Record<string, unknown>>;
}

const COMPACT = /^([\w-]+)\.([\w-]+)\.[\w-]+$/;

export function decodeJwt(token: string): Jwt | undefined {
  const parts = COMPACT.exec(token);
  if (parts === null) return undefined;
  const header = decodePart(parts[1]);
  const claims = decodePart(parts[2]);
  return header && claims && { token, header, claims };
}

function decodePart(part = ''): Record<string, unknown> | undefined {
  try {
    const value = parseJson(Buffer.from(part, 'base64url').toString());
    return isRecord(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

export async function isSignedBy(
  jwt: Jwt,
  key: KeyObject | Uint8Array,
  algorithm: string,
): Promise<boolean> {
  // `crit` could switch on RFC 7797, under which the signed payload is not the one decoded here.
  if (jwt.header.crit !== undefined) return false;
  try {
    await compactVerify(jwt.token, key, { algorithms: [algorithm] });
    return true;
  } catch (error) {
    if (error instanceof errors.JOSEError) return false;
    throw error;
  }
}

// As seconds this is the year 5138; as milliseconds, 1973.
const MILLISECONDS_FROM = 1e11;

/** A time claim in milliseconds. Some Java libraries write milliseconds where RFC 7519 says seconds. */
export function timeClaim(value: unknown): number | undefined {
  if (typeof value !== 'number' || !Number.isFinite(value)) return undefined;
  return value >= MILLISECONDS_FROM ? value : value * 1000;
}
