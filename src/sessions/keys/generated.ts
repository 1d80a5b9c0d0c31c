import type { Audit } from '../../core/audit.js';
import type { Clock } from '../../core/clock.js';
import { messageOf } from '../../core/errors.js';
import type { Log } from '../../core/log.js';
import type { KeyStore } from '../../core/state.js';
import { changeKeys, generateKey, readKeys, type GeneratedKey } from './document.js';
import type { SigningKeys } from './key.js';
import type { GeneratedAlgorithm } from './schema.js';

interface Context {
  readonly store: KeyStore;
  readonly algorithm: GeneratedAlgorithm;
  readonly clock: Clock;
  readonly log: Log;
  readonly audit: Audit;
}

/** Made-up key ids cause no more than one read of the store in this many milliseconds. */
const REFRESH_COOLDOWN = 250;

/** The keys in the store, generated at the first start and followed from then on. */
export async function openGeneratedKeys(context: Context): Promise<SigningKeys> {
  const { store, algorithm, clock, log, audit } = context;
  let all: readonly GeneratedKey[] = await readKeys(store);
  if (all.length === 0) {
    const key = await generateKey(algorithm, clock());
    all = await changeKeys(store, (stored) => (stored.length > 0 ? stored : [key]));
  }

  const idsOf = (keys: readonly GeneratedKey[]): string => keys.map(({ id }) => id).join(', ');
  async function read(): Promise<void> {
    try {
      // A store that lost its keys gets them back, so that nobody is logged out.
      const keys = await changeKeys(store, (stored) => (stored.length > 0 ? stored : all));
      if (idsOf(keys) === idsOf(all)) return;
      all = keys;
      audit({ event: 'keys.changed', reason: `the keys are now ${idsOf(keys)}` });
    } catch (error) {
      log.warn({ reason: messageOf(error) }, 'the signing keys could not be read again');
    }
  }

  let reading = Promise.resolve();
  let refreshedAt = 0;
  const readNext = (): void => void (reading = reading.then(read));
  store.changes.subscribe(readNext);
  return {
    get all() {
      return all;
    },
    refresh() {
      if (clock() - refreshedAt >= REFRESH_COOLDOWN) {
        refreshedAt = clock();
        readNext();
      }
      return reading;
    },
  };
}
