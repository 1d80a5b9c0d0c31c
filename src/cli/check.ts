import type { Command } from 'commander';
import { formatPlace } from '../core/finding.js';
import {
  countOf,
  findingAsJson,
  formatFinding,
  plural,
  shownPath,
  shownPlace,
} from './findings.js';
import { print, printJson } from './output.js';
import { configFileOf, defineCommand, EXIT, jsonOption } from './program.js';

interface Options {
  readonly json?: true;
  readonly requireSecrets?: true;
}

export function registerCheck(program: Command): void {
  defineCommand(program, {
    usage: 'check',
    description: 'validate the configuration and its policies',
    examples: ['sallyport check --config deploy/gateway.yaml'],
  })
    .addOption(jsonOption())
    .option(
      '--require-secrets',
      'fail on an unset variable or a missing secret file, as serve does',
    )
    .action(async (options: Options, command: Command) => check(configFileOf(command), options));
}

async function check(file: string, { json, requireSecrets }: Options): Promise<void> {
  const { loadConfig } = await import('../config/load.js');
  const { config, findings, unchecked } = await loadConfig(file, {
    env: process.env,
    offline: !requireSecrets,
  });
  const errors = countOf(findings, 'error');
  const warnings = countOf(findings, 'warning');
  if (errors > 0) process.exitCode = EXIT.failure;

  if (json) {
    printJson({
      ok: errors === 0,
      errors,
      warnings,
      findings: findings.map(findingAsJson),
      unchecked: unchecked.map(({ place, message }) => ({ ...shownPlace(place), message })),
    });
    return;
  }
  for (const finding of findings) print(formatFinding(finding));
  for (const { place, message } of unchecked) {
    print(`${formatPlace(shownPlace(place))}: note: not checked, because ${message}`);
  }
  const counts = `${plural(errors, 'error')}, ${plural(warnings, 'warning')}`;
  print(
    config === undefined
      ? counts
      : `${shownPath(config.file)} is valid: ${plural(config.policy.chains.length, 'chain')}, ${counts}`,
  );
}
