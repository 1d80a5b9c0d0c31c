import { ConfigurationError } from '../app/configuration-error.js';
import type { Config } from '../config/load.js';

/** Loads a configuration without its secrets. Its errors end the command with exit code 1. */
export async function loadOffline(file: string): Promise<Config> {
  const { loadConfig } = await import('../config/load.js');
  const { config, findings } = await loadConfig(file, { env: process.env, offline: true });
  if (config !== undefined) return config;
  throw new ConfigurationError(findings.filter(({ severity }) => severity === 'error'));
}
