import { messageOf } from '../../core/errors.js';
import {
  callService,
  isConfidential,
  type OutboundAnswer,
  type OutboundRequest,
} from '../../core/outbound.js';
import { providerError } from './provider.js';
import type { ProviderSettings } from './schema.js';

/** Discovery can name URLs that the configuration does not, so each is checked where it is used. */
export function requireConfidential(settings: ProviderSettings, url: string): string {
  if (!/^https?:\/\//i.test(url) || !URL.canParse(url)) throw providerError('named no valid URL');
  if (settings.dangerouslyAllowHttp || isConfidential(url)) return url;
  throw providerError('named a URL without TLS', new URL(url).origin);
}

export function callProvider(
  settings: ProviderSettings,
  url: string,
  request: Omit<OutboundRequest, 'timeout'>,
): Promise<OutboundAnswer> {
  const { timeout } = settings;
  return callService(requireConfidential(settings, url), { ...request, timeout }).catch(
    (error: unknown) => {
      throw providerError('could not be reached, or gave no answer in time', messageOf(error));
    },
  );
}
