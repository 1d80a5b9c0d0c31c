import { KeyObject } from 'node:crypto';
import type { Side } from '../../analysis/diff/model.js';
import type { Config } from '../../config/load.js';
import { Loading } from '../../config/loading.js';
import { ownEndpoints } from '../../config/own-endpoints.js';
import { valueAt } from '../../config/source.js';
import { normaliseHost } from '../../core/address.js';
import type { KeyPath } from '../../core/finding.js';
import { ReferencedFile } from '../../core/referenced-file.js';

/** Settings of an authenticator that leave its callers the same. Any other, or a new one, does not. */
const TUNING = new Set([
  ...['cacheSize', 'cacheTtl', 'jwksRefresh', 'jwksMaxAge', 'timeout', 'maxConcurrent'],
  ...['accessTtl', 'idleTtl', 'absoluteTtl', 'rememberMeTtl', 'refreshGrace', 'maxSessions'],
  ...['format', 'from', 'cookie', 'clockSkew', 'window', 'maxBody', 'clientSecret', 'clientAuth'],
]);
const WATCHED = ['matching', 'trustedProxies', 'publicUrl', 'directory', 'login', 'signing'];

/** What the analysis needs of a configuration that was loaded offline. */
export async function sideOf(config: Config): Promise<Side> {
  const { settings, policy } = config;
  const [written] = await new Loading({ env: {} }).readYaml(config.file, 'combined');

  /** A stand-in can be the same for different texts, so the text is compared in its place. */
  const comparable = (path: KeyPath): unknown => {
    const value = valueAt(settings, path);
    if (!config.hasStandIn(path)) return value;
    const text = written?.get(path);
    if (typeof text !== 'object' || text === null) return { written: text };
    const keys = new Set([...Object.keys(text), ...Object.keys(value ?? {})]);
    const step = (key: string): PropertyKey => (/^\d+$/.test(key) ? Number(key) : key);
    return Object.fromEntries([...keys].map((key) => [key, comparable([...path, step(key)])]));
  };
  const fingerprint = (...path: KeyPath): string => canonical(comparable(path));
  const keysAt = (...path: KeyPath): string[] => [
    ...new Set(
      [valueAt(settings, path), written?.get(path)].flatMap((it) => Object.keys(it ?? {})),
    ),
  ];

  const general = new Map(WATCHED.map((key) => [key, fingerprint(key)]));
  general.set('the directory file', canonical(config.directory));
  const others = new Map([['', general]]);
  const watch = (section: string, name: string, keys: readonly string[]): void => {
    const prints = keys.map((key) => [key, fingerprint(section, name, key)] as const);
    others.set(`${section}.${name}.`, new Map(prints));
  };

  const authenticators = Object.keys(settings.authenticators).map((name) => {
    const keys = keysAt('authenticators', name);
    watch(
      'authenticators',
      name,
      keys.filter((key) => TUNING.has(key)),
    );
    const trusted = keys.filter((key) => !TUNING.has(key));
    const prints = trusted.map((key) => [key, fingerprint('authenticators', name, key)] as const);
    return [name, new Map(prints)] as const;
  });
  const upstreams = Object.entries(settings.upstreams).map(([name, upstream]) => {
    const isUrl = (key: string): boolean => key === 'url' || key === 'urls';
    watch(
      'upstreams',
      name,
      keysAt('upstreams', name).filter((key) => !isUrl(key)),
    );
    const path = ['upstreams', name, upstream.urls === undefined ? 'url' : 'urls'];
    const urls = [written?.get(path)].flat().map(String);
    const values = [comparable(path)].flat();
    return [name, { urls, fingerprint: values.map(canonical).sort().join() }] as const;
  });

  return {
    policy,
    ownEndpoints: ownEndpoints(settings),
    publicHost: settings.publicUrl && normaliseHost(new URL(settings.publicUrl).host),
    authenticators: new Map(authenticators),
    upstreams: new Map(upstreams),
    settings: others,
  };
}

/** Files count by their content, because two checkouts have them in different places. */
function canonical(value: unknown): string {
  return JSON.stringify([value], (_key, each: unknown) => {
    if (each instanceof ReferencedFile) return each.content;
    if (each instanceof KeyObject) {
      return each.type === 'secret'
        ? each.export()
        : each.export({ format: 'pem', type: each.type === 'public' ? 'spki' : 'pkcs8' });
    }
    if (each instanceof Map || each instanceof Set) return Array.from<unknown>(each);
    if (typeof each !== 'object' || each === null || Array.isArray(each)) return each;
    return Object.fromEntries(Object.entries(each).sort(([a], [b]) => (a < b ? -1 : 1)));
  });
}
