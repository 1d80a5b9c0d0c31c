import { resolve } from 'node:path';
import type { Fingerprints, Side } from '../../analysis/diff/model.js';
import type { Config } from '../../config/load.js';
import { normaliseHost } from '../../core/address.js';
import { outlineOf } from '../outline.js';
import { accountOpenings } from './accounts.js';
import { Document } from './document.js';
import { gatewayOpenings } from './openings.js';
import { AUTHENTICATOR_RULES, covers, settingsOf } from './risks.js';

/** What the analysis needs of a configuration that was loaded offline. */
export async function sideOf(config: Config): Promise<Side> {
  const { settings, policy, directory } = config;
  const { ownEndpoints, authenticators: vouchers } = outlineOf(config);
  const gateway = await Document.read(config.file, settings);
  const file = resolve(config.folder, settings.directory?.file ?? '');
  const accounts = directory
    ? accountOpenings(
        directory,
        await Document.read(file, directory),
        settings.directory?.defaultCountry,
      )
    : [];

  const names = Object.keys(settings.authenticators);
  const trustOf = (name: string): Fingerprints =>
    gateway.fingerprints(['authenticators', name], (key) => !covers(AUTHENTICATOR_RULES, key));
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
    authenticators: new Map(names.map((name) => [name, trustOf(name)])),
    upstreams: new Map(upstreams),
    hasForwardAuth: settings.forwardAuth !== undefined,
    openings: new Map([...gatewayOpenings(settings, gateway), ...accounts]),
    trustedProxies: {
      cidrs: gateway.hasStandIn(['trustedProxies']) ? undefined : settings.trustedProxies,
      fingerprint: gateway.fingerprint(['trustedProxies']),
    },
    hasDatabase: (settings.directory?.database ?? settings.directory?.sql) !== undefined,
    settings: new Map(settingsOf(settings, gateway)),
  };
}
