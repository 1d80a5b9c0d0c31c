import type { Command } from 'commander';
import { print, printJson } from '../output.js';
import { type CommandSpec, defineCommand, jsonOption } from '../program.js';
import type { Admin } from './open.js';

/** What a command has to say, for a program and for a person. */
export interface Report {
  readonly json: object;
  readonly text: string;
}

export function defineAdminCommand(parent: Command, spec: CommandSpec): Command {
  return defineCommand(parent, spec).addOption(jsonOption());
}

/** Opens what the configuration names, does the work, and prints its report. */
export async function administer(
  command: Command,
  work: (admin: Admin) => Promise<Report>,
): Promise<void> {
  const { withAdmin } = await import('./open.js');
  const { json, text } = await withAdmin(command, work);
  if (command.opts<{ json?: true }>().json) printJson(json);
  else print(text);
}
