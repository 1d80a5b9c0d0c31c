import { OidcClient } from './oidc.js';
import { PlainClient } from './plain.js';
import type { ProviderClient } from './provider.js';
import type { ProviderSettings } from './schema.js';

export interface Provider {
  readonly name: string;
  readonly settings: ProviderSettings;
  readonly client: ProviderClient;
}

export function createProviders(
  configured: Readonly<Record<string, ProviderSettings>>,
): ReadonlyMap<string, Provider> {
  return new Map(
    Object.entries(configured).map(([name, settings]) => {
      const client =
        settings.type === 'oidc' ? new OidcClient(settings) : new PlainClient(settings);
      return [name, { name, settings, client }];
    }),
  );
}
