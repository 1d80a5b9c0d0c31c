import type { Opening, Part } from '../../analysis/diff/model.js';
import type { KeyPath } from '../../core/finding.js';
import { credentialOf } from '../../directory/app-credentials.js';
import { FileSource } from '../../directory/file-source.js';
import type { DirectoryFile } from '../../directory/schema.js';
import type { Document } from './document.js';
import { grantsSeen, partsOf } from './openings.js';

type User = DirectoryFile['users'][number];
type App = DirectoryFile['apps'][number];

const LOGINS = {
  username: 'a user name',
  password: 'a password',
  phone: 'a phone number',
  email: 'an e-mail address',
};
const CLAIMS = ['username', 'phone', 'email'];
const KEYS = { secrets: 'a secret', publicKeys: 'a public key', apiKeys: 'an API key' } as const;
/** Which way these change cannot be told while they depend on a variable that is not set. */
const LIMITS = ['disabled', 'locked', 'expiresAt', 'passwordExpiresAt', 'allowedAddresses'];

/** The accounts of the directory file. Of a credential, only the kind is ever shown. */
export function* accountOpenings(
  file: DirectoryFile,
  document: Document,
  defaultCountry: string | undefined,
): Generator<[string, Opening]> {
  const { users, apps } = file;
  const source = new FileSource(file, defaultCountry);
  const entryOf = (
    kind: 'user' | 'app',
    index: number,
    account: User | App,
    credentials: [string, Part][],
  ): [string, Opening] => {
    const path = [`${kind}s`, index];
    const isOpen = (key: string): boolean => document.hasStandIn([...path, key]);
    const roles = partsOf(document, [...path, 'roles'], 'role');
    const permissions = partsOf(document, [...path, 'permissions'], 'permission');
    const names = kind === 'user' ? credentials.filter(([key]) => !key.startsWith('password')) : [];
    const phone = 'phone' in account ? account.phone : undefined;
    const opening = {
      doubt: "whoever holds the account's credentials gets what its roles and permissions allow",
      parts: new Map([...roles, ...permissions, ...credentials]),
      hides: ['id', ...names.map(([key]) => key)],
      identity: new Map([
        ...grantsSeen(roles, permissions),
        ['name', document.fingerprint([...path, 'name'])],
        ['claims', String(CLAIMS.map((key) => document.fingerprint([...path, key])))],
      ]),
      // An id that comes from a variable is named as it is written, which leaves its value to compare.
      trusted: document.fingerprints(
        path,
        (key) => key === 'id' || (LIMITS.includes(key) && isOpen(key)),
      ),
      tuning: document.fingerprints(path, (key) => key === 'name' || key === 'avatar'),
      bars: [
        ...(account.disabled ? ['disabled'] : []),
        ...('locked' in account && account.locked ? ['locked'] : []),
        // A number that two users share finds neither.
        ...(phone && !source.user('phone', phone) ? ['out of reach by phone'] : []),
      ],
      expiresAt: account.expiresAt,
      cidrs: 'allowedAddresses' in account ? account.allowedAddresses : undefined,
    };
    return [`the ${kind} ${document.shown([...path, 'id'])}`, opening];
  };
  for (const [i, user] of users.entries())
    yield entryOf('user', i, user, loginsOf(user, ['users', i], document));
  for (const [i, app] of apps.entries())
    yield entryOf('app', i, app, keysOf(app, ['apps', i], document));
}

function loginsOf(user: User, path: KeyPath, document: Document): [string, Part][] {
  const logins = Object.entries(LOGINS)
    .filter(([key]) => key in user)
    .map(([key, label]): [string, Part] => [
      key + document.fingerprint([...path, key]),
      { label, expiresAt: key === 'password' ? user.passwordExpiresAt : undefined },
    ]);
  const links = [...document.fingerprints([...path, 'links'], () => true)].map(
    ([provider, id]): [string, Part] => [
      `link ${provider}${id}`,
      { label: `a link to ${provider}` },
    ],
  );
  return [...logins, ...links];
}

function keysOf(app: App, path: KeyPath, document: Document): [string, Part][] {
  const keys = (['secrets', 'publicKeys', 'apiKeys'] as const).flatMap((key) =>
    document.items([...path, key]).map((item, i): [string, Part] => {
      const { value, expiresAt } = credentialOf(app[key]?.[i] ?? '');
      const print = document.hasStandIn(item)
        ? document.itemFingerprint(item)
        : JSON.stringify(value);
      return [key + print, { label: KEYS[key], expiresAt }];
    }),
  );
  // Of a credential that is listed twice, the entry that lasts longer counts, so it comes last.
  const endOf = ([, part]: [string, Part]): number => part.expiresAt ?? Number.MAX_SAFE_INTEGER;
  return keys.sort((one, other) => endOf(one) - endOf(other));
}
