import type { GatewayRequest } from '../core/request.js';
import type { SessionSettings } from './schema.js';

const SAME_SITE = { lax: 'Lax', strict: 'Strict', none: 'None' } as const;

/** Writes the `Set-Cookie` values of a session authenticator. Without a cookie in `from`, none. */
export class SessionCookie {
  readonly #name: string | undefined;
  readonly #attributes: string;
  readonly #isAlwaysSecure: boolean;

  constructor(
    { from, cookie: { sameSite, domain } }: SessionSettings,
    publicUrl: string | undefined,
  ) {
    this.#name = from.find(({ cookie }) => cookie !== undefined)?.cookie;
    const scope = domain === undefined ? '' : `; Domain=${domain}`;
    this.#attributes = `Path=/; HttpOnly; SameSite=${SAME_SITE[sameSite]}${scope}`;
    this.#isAlwaysSecure =
      sameSite === 'none' ||
      /^https:/i.test(publicUrl ?? '') ||
      /^__(Host|Secure)-/i.test(this.#name ?? '');
  }

  /** Without `maxAge`, in seconds, the cookie goes when the browser closes. */
  set({ scheme }: Pick<GatewayRequest, 'scheme'>, value: string, maxAge?: number): string[] {
    if (this.#name === undefined) return [];
    const secure = this.#isAlwaysSecure || scheme === 'https' ? '; Secure' : '';
    const age = maxAge === undefined ? '' : `; Max-Age=${maxAge}`;
    return [`${this.#name}=${value}; ${this.#attributes}${secure}${age}`];
  }

  clear(request: Pick<GatewayRequest, 'scheme'>): string[] {
    return this.set(request, '', 0);
  }
}
