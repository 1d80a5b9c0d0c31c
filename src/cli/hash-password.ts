import type { Command } from 'commander';
import { hashPassword } from '../directory/passwords/argon2.js';
import { print, printJson } from './output.js';
import { defineCommand, jsonOption } from './program.js';
import { readSecret } from './secret-input.js';

export function registerHashPassword(program: Command): void {
  defineCommand(program, {
    usage: 'hash-password',
    description: 'hash a password, from a prompt or standard input, for the directory file',
    examples: ['sallyport hash-password', 'sallyport hash-password < password.txt'],
  })
    .addOption(jsonOption())
    .action(async ({ json }: { json?: boolean }) => {
      const hash = await hashPassword(await readSecret('password', { confirm: true }));
      if (json) printJson({ hash });
      else print(hash);
    });
}
