import { httpbis } from 'http-message-signatures';
import { serializeInnerList, serializeItem, type InnerList } from 'structured-headers';
import { namedBy } from '../../../core/headers.js';
import { pathOf, queryOf, type GatewayRequest } from '../../../core/request.js';
import { malformed } from '../scheme.js';

type Message = Pick<GatewayRequest, 'method' | 'scheme' | 'authority' | 'target' | 'rawHeaders'>;

const MAX_COMPONENTS = 64;

/** The signature base of RFC 9421, section 2.5, for one member of `Signature-Input`. */
export function signatureBase(message: Message, input: InnerList): string {
  const fields = input[0].map((item) => serializeItem(item));
  if (fields.length > MAX_COMPONENTS || new Set(fields).size < fields.length) {
    throw malformed(`A signature may cover ${MAX_COMPONENTS} components, each once.`);
  }
  const { method, scheme, target } = message;
  const authority = message.authority
    .toLowerCase()
    .replace(scheme === 'http' ? /:80$/ : /:443$/, '');
  const url = `${scheme}://${authority}${target}`;
  const headers = headersOf(message);
  const dropped = namedBy(headers.connection?.join(','));
  if (input[0].some(([name]) => typeof name === 'string' && dropped?.has(name))) {
    throw malformed('A signed header is named in Connection, and so would not be forwarded.');
  }
  // The library takes these from a parsed URL, to which /a/../b and /b are the same.
  const asSent = new Map([
    ['@target-uri', url],
    ['@authority', authority],
    ['@request-target', target],
    ['@path', pathOf(target)],
    ['@query', `?${queryOf(target)}`],
  ]);
  const componentParser = (name: string, parameters: Map<string, unknown>): string[] | null => {
    const value = parameters.size > 0 ? undefined : (asSent.get(name) ?? headers[name]?.join(', '));
    return value === undefined ? null : [value];
  };
  const lines = fields.flatMap((field, index) => {
    try {
      return httpbis.createSignatureBase(
        { fields: [field], componentParser },
        { method, url, headers },
      );
    } catch {
      throw malformed(`Component ${index + 1} of the signature is unknown, or not in the request.`);
    }
  });
  return httpbis.formatSignatureBase([
    ...lines,
    ['"@signature-params"', [serializeInnerList(input)]],
  ]);
}

/** From the raw list, because Node drops the later copies of some headers. */
function headersOf({ rawHeaders }: Message): Record<string, string[]> {
  const headers = Object.create(null) as Record<string, string[]>;
  for (let i = 0; i < rawHeaders.length; i += 2) {
    (headers[rawHeaders[i]?.toLowerCase() ?? ''] ??= []).push(rawHeaders[i + 1] ?? '');
  }
  return headers;
}
