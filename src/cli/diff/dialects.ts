import type { Settings } from '../../config/schema.js';
import {
  dialectOf,
  operationsOf,
  withDialectPlaces,
  type DialectSettings,
} from '../../login/dialects/dialect.js';
import { TRAITS } from '../../login/dialects/vocabulary.js';

/** The authenticators that the dialects may add places to. */
export function loginSessions({ authenticators, login }: Settings): string[] {
  if (login === undefined) return [];
  const names = Object.keys(authenticators).filter((it) => authenticators[it]?.type === 'session');
  const chosen = names.filter((name) => name === login.authenticator);
  return chosen.length > 0 ? chosen : names;
}

/** Where such an authenticator looks for a credential, whichever setting names the place. */
export function placesOf({ authenticators, login }: Settings, name: string): readonly unknown[] {
  const own = authenticators[name];
  return own?.type === 'session' ? withDialectPlaces(own, login?.dialects ?? []).from : [];
}

/** The ways, besides its places, in which a dialect leaves a credential easier to take or to use. */
export function exposuresOf(settings: DialectSettings): string[] {
  const { name, setsCookie, refreshes, endpoints } = dialectOf(settings);
  const exposures = endpoints.flatMap((endpoint) => {
    const traits = operationsOf(endpoint).map((operation) => TRAITS[operation]);
    const logsIn = traits.some(({ gives }) => gives.includes('token'));
    const changes = traits.some(({ isReadOnly }) => !isReadOnly);
    return [
      ...(logsIn && !refreshes ? ['gives a token that lasts for the whole session'] : []),
      ...(logsIn && setsCookie ? ['sets the cookie'] : []),
      // A link on another site is enough to send a GET, with a `lax` cookie.
      ...(changes && endpoint.methods.includes('GET') ? [`${endpoint.name} acts on a GET`] : []),
      ...(endpoint.query ?? []).map((field) => `${endpoint.name} takes ${field} in its URL`),
    ];
  });
  return exposures.map((exposure) => `${name}: ${exposure}`);
}
