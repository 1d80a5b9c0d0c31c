import { resolve } from 'node:path';
import type { Fingerprints, Side } from '../../analysis/diff/model.js';
import type { Config } from '../../config/load.js';
import { normaliseHost } from '../../core/address.js';
import { outlineOf } from '../outline.js';
import { accountOpenings } from './accounts.js';
import { Document } from './document.js';
import { gatewayOpenings } from './openings.js';

/** Settings of an authenticator that leave its callers the same. Any other, or a new one, does not. */
const TUNING = new Set([
  ...['cacheSize', 'cacheTtl', 'jwksRefresh', 'jwksMaxAge', 'timeout', 'maxConcurrent'],
  ...['accessTtl', 'idleTtl', 'absoluteTtl', 'rememberMeTtl', 'refreshGrace', 'maxSessions'],
  ...['format', 'from', 'cookie', 'clockSkew', 'window', 'maxBody', 'clientSecret', 'clientAuth'],
]);
const WATCHED = ['matching', 'publicUrl', 'signing', 'directory.defaultCountry'];

/** What the analysis needs of a configuration that was loaded offline. */
export async function sideOf(config: Config): Promise<Side> {
  const { settings, policy, directory } = config;
  const { ownEndpoints, authenticators: vouchers } = outlineOf(config);
  const gateway = await Document.read(config.file, settings);
  const file = resolve(config.folder, settings.directory?.file ?? '');
  const accounts = directory
    ? accountOpenings(directory, await Document.read(file, directory))
    : [];

  const names = Object.keys(settings.authenticators);
  const settingsOf = (name: string, isTuning: boolean): Fingerprints =>
    gateway.fingerprints(['authenticators', name], (key) => TUNING.has(key) === isTuning);
  const upstreams = Object.entries(settings.upstreams).map(([name, { urls }]) => {
    const items = gateway.items(['upstreams', name, urls === undefined ? 'url' : 'urls']);
    const facts = {
      urls: items.map((path) => gateway.shown(path)),
      fingerprint: items
        .map((path) => gateway.itemFingerprint(path))
        .sort()
        .join(),
      settings: gateway.fingerprints(['upstreams', name], (key) => key !== 'url' && key !== 'urls'),
    };
    return [name, facts] as const;
  });

  return {
    policy,
    ownEndpoints,
    vouchers,
    publicHost: settings.publicUrl && normaliseHost(new URL(settings.publicUrl).host),
    authenticators: new Map(names.map((name) => [name, settingsOf(name, false)])),
    upstreams: new Map(upstreams),
    hasForwardAuth: settings.forwardAuth !== undefined,
    openings: new Map([...gatewayOpenings(settings, gateway), ...accounts]),
    trustedProxies: {
      cidrs: gateway.hasStandIn(['trustedProxies']) ? undefined : settings.trustedProxies,
      fingerprint: gateway.fingerprint(['trustedProxies']),
    },
    settings: new Map([
      ['', new Map(WATCHED.map((key) => [key, gateway.fingerprint(key.split('.'))]))],
      ...names.map((name) => [`authenticators.${name}.`, settingsOf(name, true)] as const),
    ]),
  };
}
