import { destination as fileDestination, pino, stdTimeFunctions } from 'pino';
import type { Log } from '../core/log.js';
import type { LogSettings } from './schema.js';

/** Takes whole lines of JSON. */
export interface LogDestination {
  write(line: string): void;
}

// If the reader of standard output stalls, lines beyond this are dropped; requests never wait.
const MAX_BUFFERED_BYTES = 16 * 2 ** 20;

export function createLog({ level }: LogSettings, destination?: LogDestination): Log {
  return pino(
    {
      level,
      base: undefined,
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    destination ?? fileDestination({ sync: false, maxLength: MAX_BUFFERED_BYTES }),
  );
}
