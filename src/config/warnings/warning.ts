import type { Finding } from '../../core/finding.js';
import type { DirectoryFile } from '../../directory/schema.js';
import type { Settings } from '../schema.js';
import type { Source } from '../source.js';

export type Warning = Omit<Finding, 'severity'>;

/** A valid file. Its source tells which values are stand-ins, of which nothing may be said. */
interface Valid<T> {
  readonly value: T;
  readonly source: Source;
}

export type GatewayFile = Valid<Settings>;
export type AccountsFile = Valid<DirectoryFile>;
