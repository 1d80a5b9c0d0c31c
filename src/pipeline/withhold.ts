import type { CredentialPlace } from '../core/credential.js';
import { headerOf, pathOf, queryOf, type GatewayRequest } from '../core/request.js';

/** Which credentials of a chain's requests stop at the gateway. */
export class Withholding {
  readonly #sessionCookies: readonly CredentialPlace[];
  readonly #all: readonly CredentialPlace[];
  readonly #allButAuthorization: readonly CredentialPlace[];
  readonly #parameters: ReadonlySet<string>;

  /** `sessionCookies` are the gateway's own, which browsers send to every chain. */
  constructor(reads: readonly CredentialPlace[], sessionCookies: readonly CredentialPlace[]) {
    const places = [...reads, ...sessionCookies];
    this.#sessionCookies = sessionCookies;
    this.#all = places.filter((place) => place.in !== 'query');
    this.#allButAuthorization = this.#all.filter((place) => !isAuthorization(place));
    this.#parameters = new Set(places.filter((p) => p.in === 'query').map(({ name }) => name));
  }

  /** Clients often send one token in two places, so every place that the chain reads is cleared. */
  places(
    request: GatewayRequest,
    consumed: readonly CredentialPlace[],
  ): readonly CredentialPlace[] {
    if (consumed.length === 0) return this.#sessionCookies;
    if (consumed.some(isAuthorization)) return this.#all;
    // Another scheme, such as Basic, is between the client and the upstream.
    const isBearer = /^bearer/i.test(headerOf(request, 'authorization') ?? '');
    return isBearer ? this.#all : this.#allButAuthorization;
  }

  /** The target without its credential parameters. The others stay exactly as sent. */
  target(target: string): string {
    if (this.#parameters.size === 0 || !target.includes('?')) return target;
    const kept = queryOf(target)
      .split('&')
      .filter((pair) => {
        const [name] = new URLSearchParams(`&${pair}`).keys();
        return name === undefined || !this.#parameters.has(name);
      });
    return kept.length === 0 ? pathOf(target) : `${pathOf(target)}?${kept.join('&')}`;
  }
}

function isAuthorization(place: CredentialPlace): boolean {
  return place.in === 'header' && place.name === 'authorization';
}
