import { timingSafeEqual, verify, type KeyObject } from 'node:crypto';
import { isInnerList, type InnerList } from 'structured-headers';
import type { AppCredential } from '../../../core/directory.js';
import { queryOf, type GatewayRequest } from '../../../core/request.js';
import { parsePublicKey } from '../../../directory/app-credentials.js';
import { hmacSha256 } from '../hmac-sha256.js';
import { masked, withMaskedQuery } from '../mask.js';
import { malformed, type Claim, type Scheme, type Signature } from '../scheme.js';
import { signatureBase } from './base.js';
import { bytesOf, checkContentDigest, dictionaryOf } from './fields.js';

const HMAC_BYTES = 32;

const parsedKeys = new WeakMap<AppCredential, KeyObject | undefined>();

/** HTTP Message Signatures. What must be covered is decided here, and not by the caller. */
export function rfc9421Scheme(label: string | undefined, maxBody: number): Scheme {
  return {
    reads: [
      { in: 'header', name: 'signature' },
      { in: 'header', name: 'signature-input' },
    ],
    claimOf(request) {
      if (!('signature-input' in request.headers)) return undefined;
      const inputs = dictionaryOf(request, 'Signature-Input');
      if (label !== undefined && !inputs.has(label)) return undefined;
      // Taking any one of several would let a request pass once for each of its nonces.
      if (label === undefined && inputs.size !== 1) {
        throw malformed('Signature-Input must hold exactly one signature.');
      }
      const [chosen = ''] = label === undefined ? inputs.keys() : [label];
      const input = inputs.get(chosen);
      const given = bytesOf(dictionaryOf(request, 'Signature').get(chosen));
      if (!input || !isInnerList(input) || input[0].some(([name]) => typeof name !== 'string')) {
        throw malformed('Signature-Input must list its components as strings.');
      }
      if (!given) throw malformed('Signature must hold bytes under the label of Signature-Input.');
      return claimIn(request, input, given, maxBody);
    },
  };
}

function claimIn(request: GatewayRequest, input: InnerList, given: Buffer, maxBody: number): Claim {
  const [items, parameters] = input;
  // With a parameter such as `key`, a component covers only a part of its field.
  const covered = new Set(items.filter(([, own]) => own.size === 0).map(([name]): unknown => name));
  const missing = [
    ...requiredComponents(request, covered.has('@target-uri'))
      .filter((name) => !covered.has(name))
      .map((name) => `"${name}"`),
    ...['created', 'nonce', 'keyid'].filter((name) => !parameters.has(name)),
  ];
  if (missing.length > 0) throw malformed(`The signature must also cover ${missing.join(', ')}.`);

  const text = (name: string): string => {
    const value: unknown = parameters.get(name);
    if (typeof value === 'string' && /^.{1,256}$/.test(value)) return value;
    throw malformed(`\`${name}\` must be a string of 1 to 256 characters.`);
  };
  const time = (name: string): number => {
    const value: unknown = parameters.get(name);
    if (typeof value === 'number' && Number.isInteger(value)) return value * 1000;
    throw malformed(`\`${name}\` must be Unix seconds.`);
  };
  const alg = parameters.has('alg') ? text('alg') : undefined;
  if (alg !== undefined && alg !== 'hmac-sha256' && alg !== 'ed25519') {
    throw malformed('`alg` must be hmac-sha256 or ed25519, or be left out.');
  }
  return {
    appId: text('keyid'),
    nonce: text('nonce'),
    signedAt: time('created'),
    expiresAt: parameters.has('expires') ? time('expires') : undefined,
    async signature() {
      const base = signatureBase(request, input);
      // Also without a body, which may have been cut off on the way.
      if (covered.has('content-digest')) {
        checkContentDigest(request, request.hasBody ? await request.readBody(maxBody) : '');
      }
      return signatureOver(base, given, alg);
    },
  };
}

function requiredComponents({ target, hasBody }: GatewayRequest, hasUri: boolean): string[] {
  const parts = queryOf(target) === '' ? ['@path'] : ['@path', '@query'];
  return ['@method', ...(hasUri ? [] : parts), ...(hasBody ? ['content-digest'] : [])];
}

/** The kind of credential sets the algorithm. `alg` can only rule a credential out. */
function signatureOver(base: string, given: Buffer, alg: string | undefined): Signature {
  return {
    isBySecret: (secret) =>
      alg !== 'ed25519' &&
      given.length === HMAC_BYTES &&
      timingSafeEqual(hmacSha256(secret, base), given),
    isByPublicKey(credential) {
      if (alg === 'hmac-sha256') return false;
      if (!parsedKeys.has(credential)) parsedKeys.set(credential, parsePublicKey(credential.value));
      const key = parsedKeys.get(credential);
      return key !== undefined && verify(null, Buffer.from(base, 'latin1'), key, given);
    },
    show: () => base.split('\n').map(maskedLine).join('\n'),
  };
}

function maskedLine(line: string): string {
  const value = line.indexOf(': ') + 2;
  const name = line.slice(0, value);
  if (name === '"@authority": ' || name === '"@signature-params": ') return line;
  return name + masked(name, withMaskedQuery(line.slice(value)));
}
