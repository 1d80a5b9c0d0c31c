import { createHash } from 'node:crypto';
import type { App, AppCredential } from '../../core/directory.js';
import type { Report } from '../admin/command.js';
import type { Admin } from '../admin/open.js';
import { table, timeText } from '../admin/table.js';

export type KeyKind = 'apiKeys' | 'publicKeys';

interface KeyView {
  readonly id: string;
  readonly expiresAt: string | null;
}

interface AppView
  extends
    Pick<App, 'id' | 'name' | 'roles' | 'permissions' | 'disabled'>,
    Record<KeyKind, KeyView[]> {
  readonly source: string;
  readonly state: 'active' | 'disabled' | 'expired';
  readonly expiresAt: string | null;
  readonly allowedAddresses: readonly string[] | null;
  readonly oldSecretsUntil: string | null;
}

const timeOrNull = (time?: number): string | null => (time === undefined ? null : timeText(time));

/** The start of a digest, so whoever finds a leaked API key can work out which one it is. */
export function keyIdOf(kind: KeyKind, { value }: AppCredential): string {
  const digest =
    kind === 'apiKeys'
      ? value.slice('sha256:'.length)
      : createHash('sha256').update(value).digest('hex');
  return digest.slice(0, 12);
}

export function viewOf(app: App, now: number): AppView {
  const { id, name, origin, roles, permissions, disabled, expiresAt = Infinity } = app;
  const until = Math.max(now, ...app.secrets.map((secret) => secret.expiresAt ?? now));
  const keys = (kind: KeyKind): KeyView[] =>
    (app[kind] ?? []).map((key) => ({
      id: keyIdOf(kind, key),
      expiresAt: timeOrNull(key.expiresAt),
    }));
  return {
    id,
    name,
    source: origin,
    roles,
    permissions,
    disabled,
    state: disabled ? 'disabled' : now < expiresAt ? 'active' : 'expired',
    expiresAt: timeOrNull(app.expiresAt),
    allowedAddresses: app.allowedAddresses ?? null,
    oldSecretsUntil: until > now ? timeText(until) : null,
    apiKeys: keys('apiKeys'),
    publicKeys: keys('publicKeys'),
  };
}

export function tableOf(apps: readonly AppView[]): string {
  return table([
    ['ID', 'NAME', 'STATE', 'SOURCE', 'ROLES', 'PERMISSIONS'],
    ...apps.map((app) => [app.id, app.name, app.state, app.source, app.roles, app.permissions]),
  ]);
}

export function appReport(admin: Admin, app: App): Report {
  const view = viewOf(app, admin.clock());
  return { json: view, text: tableOf([view]) };
}

export function detailReport(admin: Admin, app: App): Report {
  const view = viewOf(app, admin.clock());
  const rows = (label: string, keys: readonly KeyView[]): string[][] =>
    keys.map(({ id, expiresAt }) => [label, expiresAt ? `${id} until ${expiresAt}` : id]);
  const details = table([
    ['Expires', view.expiresAt ?? 'never'],
    ['Addresses', view.allowedAddresses ?? 'any'],
    ...rows('API key', view.apiKeys),
    ...rows('Public key', view.publicKeys),
  ]);
  return { json: view, text: `${tableOf([view])}\n\n${details}` };
}
