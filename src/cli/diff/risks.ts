import type { Risk, Setting } from '../../analysis/diff/model.js';
import type { Settings } from '../../config/schema.js';
import { valueAt } from '../../config/source.js';
import { addressMatcher } from '../../core/address.js';
import type { KeyPath } from '../../core/finding.js';
import { withDialectPlaces } from '../../login/dialects/dialect.js';
import type { Document } from './document.js';

/** What may come of a setting's value. Without a risk, its change is only named. */
type Rule = (value: unknown, settings: Settings) => Risk | undefined;
/** By a key's path, with dots. */
type Rules = Readonly<Record<string, Rule>>;

const named: Rule = () => undefined;
const anyChange = (doubt: string) => (): Risk => ({ doubt });
const rising = (doubt: string) => (value: unknown) => ({ doubt, extent: Number(value) });
const falling = (doubt: string) => (value: unknown) => ({ doubt, extent: -Number(value) });
const growing = (doubt: string) => (list: unknown) => ({
  doubt,
  extent: [list ?? []].flat().map((item) => JSON.stringify(item)),
});
/** The search of the policies shows its effect, unless its value is not known. */
const searched: Rule = () => ({ doubt: 'its value is not known, so nor is its effect', extent: 0 });

const LONGER = rising('a credential that was refused as too old, or too early, may now pass');
const PLACES = growing('a credential counts where it was ignored, perhaps in a cookie or a URL');
const STORE = anyChange('another store holds other accounts, sessions, keys or spent nonces');
const GUESSES = 'a password or a code is easier to guess';

const isLoopback = addressMatcher(['127.0.0.0/8', '::1']);
const host: Rule = (name) => ({
  doubt: 'more machines may be able to connect',
  extent: name === 'localhost' || isLoopback(String(name)) ? [] : [String(name)],
});
const quota = (key: string): Rules => ({
  [`${key}.max`]: rising(GUESSES),
  [`${key}.per`]: falling(GUESSES),
});

const GATEWAY: Rules = {
  'listen.host': host,
  'listen.port': named,
  'listen.tls': (tls) => ({ doubt: 'credentials travel in the clear', extent: tls ? 0 : 1 }),
  'admin.host': host,
  'admin.port': named,
  metrics: rising('whoever reaches the admin port can read them'),
  publicUrl: anyChange("pages of its origin may act with a user's cookie, and it decides `Secure`"),
  watch: named,
  matching: searched,
  'state.redis': STORE,
  'state.maxCounters': falling(GUESSES),
  'directory.defaultCountry': anyChange('a number without a country belongs to another phone'),
  'signing.algorithm': named,
};

/** By the path of a section that may be absent. The section's other keys are an opening's. */
export const SECTION_RULES: Readonly<Record<string, Rules>> = {
  'directory.sql': { cacheTtl: rising('an account that was shut keeps its access for longer') },
  login: {
    prefix: searched,
    dialects: (_, { authenticators, login }) =>
      PLACES(
        Object.values(authenticators).flatMap((each) =>
          each.type === 'session'
            ? withDialectPlaces({ ...each, from: [] }, login?.dialects ?? []).from
            : [],
        ),
      ),
  },
  'login.password': {
    minLength: falling(GUESSES),
    ...quota('throttle.account'),
    ...quota('throttle.address'),
  },
  'login.sms': {
    digits: falling(GUESSES),
    ttl: LONGER,
    attempts: rising(GUESSES),
    resendAfter: falling(GUESSES),
    ...quota('throttle.phone'),
    ...quota('throttle.address'),
    ...quota('throttle.total'),
    ...quota('throttle.guesses'),
  },
};

/** Settings that leave an authenticator's callers the same. Any other, or a new one, does not. */
export const AUTHENTICATOR_RULES: Rules = {
  from: PLACES,
  'cookie.domain': growing('other hosts get the cookie, and can act as its user'),
  'cookie.sameSite': (value) => ({
    doubt: 'browsers send the cookie with more requests from other sites',
    extent: ['strict', 'lax', 'none'].indexOf(String(value)),
  }),
  accessTtl: LONGER,
  idleTtl: LONGER,
  absoluteTtl: LONGER,
  rememberMeTtl: LONGER,
  refreshGrace: LONGER,
  maxSessions: LONGER,
  cacheTtl: LONGER,
  jwksRefresh: LONGER,
  jwksMaxAge: LONGER,
  clockSkew: LONGER,
  window: LONGER,
  format: named,
  cacheSize: named,
  timeout: named,
  maxConcurrent: named,
  maxBody: named,
  clientSecret: named,
  clientAuth: named,
};

/** Whether the rules speak for this key of their section. */
export function covers(rules: Rules | undefined, key: string): boolean {
  return Object.keys(rules ?? {}).some((path) => path.split('.')[0] === key);
}

/** The settings that are judged one by one, by their paths. */
export function* settingsOf(settings: Settings, document: Document): Generator<[string, Setting]> {
  const sections: (readonly [KeyPath, Rules])[] = [
    [[], GATEWAY],
    ...Object.entries(SECTION_RULES).map(([path, rules]) => [path.split('.'), rules] as const),
    ...Object.keys(settings.authenticators).map(
      (name) => [['authenticators', name], AUTHENTICATOR_RULES] as const,
    ),
  ];
  for (const [section, rules] of sections) {
    if (valueAt(settings, section) === undefined) continue;
    for (const [key, rule] of Object.entries(rules)) {
      const path = [...section, ...key.split('.')];
      const known = rule(valueAt(settings, path), settings);
      const risk = known && document.hasStandIn(path) ? { doubt: known.doubt } : known;
      yield [path.join('.'), { fingerprint: document.fingerprint(path), risk }];
    }
  }
  // Loading makes it absolute, and so different in two checkouts.
  yield ['dataDir', { fingerprint: document.given(['dataDir'], '.data'), risk: STORE() }];

  // Without keys of its own, the gateway trusts those that it once generated.
  const keys = document.items(['signing', 'keys']).map((key) => document.itemFingerprint(key));
  const doubt = 'whoever holds a key can sign tokens and assertions';
  const risk = { doubt, extent: keys.length > 0 ? keys : ['generated'] };
  yield ['signing.keys', { fingerprint: String(keys), risk }];
}
