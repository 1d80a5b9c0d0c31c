import { destination as fileDestination, pino, stdTimeFunctions } from 'pino';
import type { Audit } from '../core/audit.js';
import type { Log } from '../core/log.js';
import type { LogSettings } from './schema.js';

/** Takes whole lines of JSON. */
export interface LogDestination {
  write(line: string): void;
}

interface Logs {
  readonly log: Log;
  readonly audit: Audit;
  readonly setLevel: (level: LogSettings['level']) => void;
}

// If the reader of standard output stalls, lines beyond this are dropped; requests never wait.
const MAX_BUFFERED_BYTES = 16 * 2 ** 20;

export function createLogs({ level }: LogSettings, destination?: LogDestination): Logs {
  const log = pino(
    {
      base: undefined,
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    destination ?? fileDestination({ sync: false, maxLength: MAX_BUFFERED_BYTES }),
  );
  const trail = log.child({});
  const setLevel: Logs['setLevel'] = (wanted) => {
    log.level = wanted;
    // A quieter log still keeps its audit trail.
    trail.level = wanted === 'silent' ? wanted : 'info';
  };
  setLevel(level);
  const audit: Audit = (event, request) =>
    trail.info({ ...event, requestId: request?.id, ip: request?.ip }, 'audit');
  return { log, audit, setLevel };
}
