import type { Opening, Part } from '../../analysis/diff/model.js';
import type { Settings } from '../../config/schema.js';
import { valueAt } from '../../config/source.js';
import type { KeyPath } from '../../core/finding.js';
import type { Document } from './document.js';

/** How to read one section. A key that is not named here, or is new, is trusted. */
interface Section {
  readonly doubt: string;
  readonly tuning?: readonly string[];
  /** Lists of which each item gives something, with the word for an item. */
  readonly lists?: Readonly<Record<string, string>>;
  /** Keys that give nothing while they have this value. */
  readonly switches?: Readonly<Record<string, unknown>>;
  /** Keys that are read separately. */
  readonly apart?: readonly string[];
}

const DIRECTORY_FILE = ['directory', 'file'];
const SOURCE = 'its accounts get whatever their roles allow';
const SECTIONS: readonly (readonly [name: string, path: KeyPath, Section])[] = [
  [
    'forward-auth',
    ['forwardAuth'],
    {
      doubt: 'whoever reaches its port gets decisions and identity headers, on every chain',
      tuning: ['port'],
    },
  ],
  ['the managed database', ['directory', 'database'], { doubt: SOURCE }],
  [
    'the SQL directory',
    ['directory', 'sql'],
    {
      doubt: SOURCE,
      tuning: ['password', 'tls', 'cacheTtl', 'cacheSize', 'timeout', 'maxConnections', 'maxRows'],
    },
  ],
  [
    'login',
    ['login'],
    {
      doubt: 'it decides which sessions are issued, and which sites may use them',
      tuning: ['prefix', 'landing', 'page', 'dialects'],
      lists: { origins: 'the origin' },
      apart: ['password', 'sms', 'register', 'providers'],
    },
  ],
  [
    'login by password',
    ['login', 'password'],
    {
      doubt: 'more accounts may be able to log in',
      tuning: ['minLength', 'minFailureTime', 'throttle'],
      switches: { allowWeakHashes: false },
    },
  ],
  [
    'login by SMS',
    ['login', 'sms'],
    {
      doubt: 'whoever gets the code for a phone can log in as its owner',
      tuning: ['message', 'digits', 'ttl', 'attempts', 'resendAfter', 'throttle'],
    },
  ],
  [
    'registration',
    ['login', 'register'],
    {
      doubt: 'anyone can make an account, and is then an authenticated caller',
      tuning: ['require', 'throttle'],
      lists: { roles: 'role' },
      switches: { dangerouslyTrustPhones: false },
    },
  ],
];
const PROVIDER: Section = {
  doubt: 'those whom the provider vouches for can log in, and get these roles',
  tuning: ['label', 'clientSecret', 'clientAuth', 'timeout', 'throttle'],
  lists: { roles: 'role', redirectUris: 'the redirect URI' },
  switches: { firstLogin: 'refuse', dangerouslyAllowHttp: false },
  apart: ['roleMapping'],
};

/** What in the gateway's file gives access. The directory file counts by its accounts. */
export function* gatewayOpenings(
  settings: Settings,
  document: Document,
): Generator<[string, Opening]> {
  const openingOf = (path: KeyPath, section: Section, more: [string, Part][] = []): Opening => {
    const { doubt, tuning = [], lists = {}, switches = {}, apart = [] } = section;
    const parts = Object.entries(lists).flatMap(([key, word]) =>
      partsOf(document, [...path, key], word),
    );
    for (const [key, off] of Object.entries(switches)) {
      const at = [...path, key];
      if (valueAt(settings, at) === off && !document.hasStandIn(at)) continue;
      parts.push([key + document.fingerprint(at), { label: `${key}: ${document.shown(at)}` }]);
    }
    const named = [...tuning, ...apart, ...Object.keys({ ...lists, ...switches })];
    return {
      doubt,
      parts: new Map([...parts, ...more]),
      tuning: document.fingerprints(path, (key) => tuning.includes(key)),
      trusted:
        typeof valueAt(settings, path) === 'string'
          ? new Map([[path.join('.'), document.fingerprint(path)]])
          : document.fingerprints(path, (key) => !named.includes(key)),
    };
  };

  for (const [name, path, section] of SECTIONS) {
    if (valueAt(settings, path) !== undefined) yield [name, openingOf(path, section)];
  }
  if (document.hasStandIn(DIRECTORY_FILE)) {
    yield [
      'the directory file',
      openingOf(DIRECTORY_FILE, {
        doubt: 'its accounts cannot be read, as its name needs a variable',
      }),
    ];
  }
  for (const name of Object.keys(settings.login?.providers ?? {})) {
    const path = ['login', 'providers', name];
    const mapped = document.items([...path, 'roleMapping']).map((rule): [string, Part] => {
      const shown = (key: string): string => document.shown([...rule, key]);
      const label = `role ${shown('roles')} where ${shown('claim')} is ${shown('value')}`;
      return [document.itemFingerprint(rule), { label }];
    });
    yield [`the login provider ${name}`, openingOf(path, PROVIDER, mapped)];
  }
}

/** One for each item of a list that holds no secret. */
export function partsOf(document: Document, list: KeyPath, word: string): [string, Part][] {
  return document
    .items(list)
    .map((path) => [
      word + document.itemFingerprint(path),
      { label: `${word} ${document.shown(path)}` },
    ]);
}
