import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import { headerOf } from '../../core/request.js';
import { withMaskedQuery } from './mask.js';
import { malformed, timeOf, TIMESTAMP, type Scheme } from './scheme.js';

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

const FORMS = [
  ['X-App-Id', /^.{1,256}$/s, 'the id of the app'],
  ['X-Timestamp', TIMESTAMP, 'Unix seconds or milliseconds'],
  ['X-Nonce', /^.{8,128}$/s, '8 to 128 characters'],
  ['X-Signature', /^[0-9a-f]{64}$/i, '64 hexadecimal digits'],
] as const;

export function hmacScheme(maxBody: number): Scheme {
  const reads = FORMS.map(([name]) => ({ in: 'header', name: name.toLowerCase() }) as const);
  return {
    reads,
    claimOf(request) {
      // A timestamp or a nonce alone is no claim to be anyone; other clients send those too.
      if (!('x-app-id' in request.headers || 'x-signature' in request.headers)) return undefined;
      const values = reads.map(({ name }) => headerOf(request, name) ?? '');
      const wrong = FORMS.find(([, form], index) => !form.test(values[index] ?? ''));
      if (wrong) throw malformed(`${wrong[0]} must be ${wrong[2]}.`);
      const [appId = '', timestamp = '', nonce = '', hex = ''] = values;
      return {
        appId,
        nonce,
        signedAt: timeOf(timestamp),
        async signature() {
          const { method, target } = request;
          const body = request.hasBody ? await request.readBody(maxBody) : '';
          const signed = stringToSign({ appId, timestamp, nonce, method, target, body });
          const given = Buffer.from(hex, 'hex');
          return {
            isBySecret: (secret) => timingSafeEqual(hmacSha256(secret, signed), given),
            show: () => signed.split('\n').map(withMaskedQuery).join('\n'),
          };
        },
      };
    },
  };
}
