import { isRecord } from '../../core/claims.js';
import { RefusalError } from '../../core/errors.js';
import { parseJson } from '../../core/json.js';
import { headerOf, type GatewayRequest } from '../../core/request.js';

const MAX_BODY_BYTES = 16 * 1024;

/** The fields of a JSON or form body. */
export async function readFields(request: GatewayRequest): Promise<Record<string, unknown>> {
  const body = request.hasBody ? (await request.readBody(MAX_BODY_BYTES)).toString() : '';
  if (body === '') return {};
  const type = headerOf(request, 'content-type')?.split(';')[0]?.trim().toLowerCase();
  if (type === 'application/json') return jsonFields(body);
  if (type === 'application/x-www-form-urlencoded') return formFields(body);
  throw malformed('Send the body as application/json or application/x-www-form-urlencoded.');
}

function jsonFields(body: string): Record<string, unknown> {
  let value: unknown;
  try {
    value = parseJson(body.replace(/^\uFEFF/, ''));
  } catch {
    // The parser's message would quote the body, and with it the password.
    throw malformed('The body is not valid JSON.');
  }
  if (!isRecord(value)) throw malformed('The body must be a JSON object.');
  return value;
}

function formFields(body: string): Record<string, unknown> {
  if (body.startsWith('{')) throw malformed('A JSON body needs Content-Type: application/json.');
  const pairs = [...new URLSearchParams(body)];
  const fields = Object.fromEntries(pairs);
  if (Object.keys(fields).length < pairs.length) throw malformed('A field is given twice.');
  return fields;
}

function malformed(detail: string): RefusalError {
  return new RefusalError('invalid_request', { detail });
}
