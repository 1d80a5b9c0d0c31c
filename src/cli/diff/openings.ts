import type { Fingerprints, Opening, Part } from '../../analysis/diff/model.js';
import type { Settings } from '../../config/schema.js';
import { valueAt } from '../../config/source.js';
import { canonicalHeaderName } from '../../core/headers.js';
import type { KeyPath } from '../../core/finding.js';
import type { Document } from './document.js';
import { covers, SECTION_RULES } from './risks.js';

/** How to read one section. A key that is named neither here nor in `SECTION_RULES` is trusted. */
interface Section {
  readonly doubt: string;
  readonly tuning?: readonly string[];
  /** Lists of which each item gives something, with the word for an item. */
  readonly lists?: Readonly<Record<string, string>>;
  /** Keys that give nothing while they have this value. */
  readonly switches?: Readonly<Record<string, unknown>>;
  /** Keys that are read separately. */
  readonly apart?: readonly string[];
  /** Keys that `bars` reads. They are trusted while they depend on a variable that is not set. */
  readonly limits?: readonly string[];
  readonly bars?: (settings: Settings) => string[];
  readonly hides?: readonly string[];
}

const DIRECTORY_FILE = ['directory', 'file'];
const SOURCE = { doubt: 'its accounts get whatever their roles allow', hides: ['its accounts'] };
const SECTIONS: readonly (readonly [name: string, path: KeyPath, Section])[] = [
  [
    'forward-auth',
    ['forwardAuth'],
    {
      doubt: 'whoever reaches its port gets decisions and identity headers, on every chain',
      tuning: ['port'],
    },
  ],
  ['the managed database', ['directory', 'database'], SOURCE],
  [
    'the SQL directory',
    ['directory', 'sql'],
    { ...SOURCE, tuning: ['password', 'cacheSize', 'timeout', 'maxConnections', 'maxRows'] },
  ],
  [
    'login',
    ['login'],
    {
      doubt: 'it decides which sessions are issued, and which sites may use them',
      tuning: ['landing', 'page'],
      lists: { origins: 'the origin' },
      apart: ['password', 'sms', 'register', 'providers'],
    },
  ],
  [
    'login by password',
    ['login', 'password'],
    {
      doubt: 'more accounts may be able to log in',
      tuning: ['minFailureTime'],
      switches: { allowWeakHashes: false },
    },
  ],
  [
    'login by SMS',
    ['login', 'sms'],
    {
      doubt: 'whoever gets the code for a phone can log in as its owner',
      tuning: ['message'],
    },
  ],
  [
    'registration',
    ['login', 'register'],
    {
      doubt: 'anyone can make an account, and is then an authenticated caller',
      tuning: ['throttle'],
      limits: ['require'],
      bars: ({ login }) => [
        ...(login?.register?.require ?? []).map((field) => `requiring the field ${field}`),
        ...(login?.sms ? ['able to check a phone by SMS'] : []),
      ],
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
    const { doubt, tuning = [], lists = {}, switches = {}, apart = [], limits = [] } = section;
    const parts = Object.entries(lists).flatMap(([key, word]) =>
      partsOf(document, [...path, key], word),
    );
    for (const [key, off] of Object.entries(switches)) {
      const at = [...path, key];
      if (valueAt(settings, at) === off && !document.hasStandIn(at)) continue;
      parts.push([key + document.fingerprint(at), { label: `${key}: ${document.shown(at)}` }]);
    }
    const named = [...tuning, ...apart, ...Object.keys({ ...lists, ...switches })];
    const rules = SECTION_RULES[path.join('.')];
    const isTrusted = (key: string): boolean =>
      limits.includes(key)
        ? document.hasStandIn([...path, key])
        : !named.includes(key) && !covers(rules, key);
    const roles = [...partsOf(document, [...path, 'roles'], 'role'), ...more];
    return {
      doubt,
      parts: new Map([...parts, ...more]),
      bars: section.bars?.(settings) ?? [],
      hides: section.hides ?? [],
      identity: grantsSeen(roles, []),
      tuning: document.fingerprints(path, (key) => tuning.includes(key)),
      trusted:
        typeof valueAt(settings, path) === 'string'
          ? new Map([[path.join('.'), document.fingerprint(path)]])
          : document.fingerprints(path, isTrusted),
    };
  };

  for (const [name, path, section] of SECTIONS) {
    if (valueAt(settings, path) !== undefined) yield [name, openingOf(path, section)];
  }
  // A header that one upstream maps is kept from them all.
  const headers = Object.values(settings.upstreams).flatMap((it) =>
    Object.keys(it.identityHeaders),
  );
  yield [
    'the gateway',
    {
      doubt: 'a client can send this header, and an upstream may still believe it',
      bars: [...new Set(headers.map(canonicalHeaderName))].map(
        (it) => `replacing the header ${it}`,
      ),
    },
  ];
  if (document.hasStandIn(DIRECTORY_FILE)) {
    yield [
      'the directory file',
      openingOf(DIRECTORY_FILE, {
        ...SOURCE,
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

/** The fields of an identity that these fill. A role may bring permissions. */
export function grantsSeen(roles: [string, Part][], permissions: [string, Part][]): Fingerprints {
  const print = (parts: [string, Part][]): string => String(parts.map(([key]) => key).sort());
  return new Map([
    ['roles', print(roles)],
    ['permissions', print([...roles, ...permissions])],
  ]);
}
