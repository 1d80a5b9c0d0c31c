import { pino, type Logger } from 'pino';
import type { Audit } from '../core/audit.js';
import type { LogSettings } from './schema.js';
import { standardOutput } from './standard-output.js';

/** Takes whole lines of JSON. */
export interface LogDestination {
  write(line: string): void;
}

interface Logs {
  readonly log: Logger;
  readonly audit: Audit;
  readonly setLevel: (level: LogSettings['level']) => void;
  readonly droppedLines: () => number;
  /** Gives standard output a moment to take what is waiting. */
  readonly drain: () => Promise<void>;
}

const DRAIN_TIMEOUT = 2000;

export function createLogs({ level }: LogSettings, destination?: LogDestination): Logs {
  const output = destination ? undefined : standardOutput();
  const log = pino(
    {
      base: undefined,
      timestamp: isoTime(),
      formatters: { level: (label) => ({ level: label }) },
    },
    destination ?? output,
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
  return {
    log,
    audit,
    setLevel,
    droppedLines: () => output?.droppedLines ?? 0,
    drain: async () => output?.drain(DRAIN_TIMEOUT),
  };
}

/** pino's `isoTime`, but it formats a date only once a second. */
function isoTime(): () => string {
  let second = NaN;
  let prefix = '';
  return () => {
    const now = Date.now();
    const milliseconds = now % 1000;
    if (now - milliseconds !== second) {
      second = now - milliseconds;
      prefix = `,"time":"${new Date(second).toISOString().slice(0, -'000Z'.length)}`;
    }
    return `${prefix}${String(milliseconds).padStart(3, '0')}Z"`;
  };
}
