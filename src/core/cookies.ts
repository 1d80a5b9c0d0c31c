import { headerOf, type GatewayRequest } from './request.js';

/** Every value that the request has for a cookie. */
export function cookieValues(request: Pick<GatewayRequest, 'headers'>, name: string): string[] {
  const header = headerOf(request, 'cookie');
  const values: string[] = [];
  if (header?.includes(name) !== true) return values;
  for (const pair of header.split(';')) {
    const equals = pair.indexOf('=');
    if (equals === -1 || pair.slice(0, equals).trim() !== name) continue;
    const value = pair.slice(equals + 1).trim();
    values.push(value.startsWith('"') && value.endsWith('"') ? value.slice(1, -1) : value);
  }
  return values;
}
