import type { Config, LoadOptions } from '../config/load.js';
import { OperatorError } from '../core/errors.js';
import { countOf, formatFinding, plural } from './findings.js';
import { printError } from './output.js';

/** Loads a configuration and prints its findings to standard error. With errors, the exit code is 1. */
export async function loadOrFail(
  file: string,
  options: Partial<LoadOptions> = {},
): Promise<Config> {
  const { loadConfig } = await import('../config/load.js');
  const { config, findings } = await loadConfig(file, { env: process.env, ...options });
  for (const finding of findings) printError(formatFinding(finding));
  if (config !== undefined) return config;
  throw new OperatorError(`the configuration has ${plural(countOf(findings, 'error'), 'error')}`);
}
