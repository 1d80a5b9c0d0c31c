import type { Command } from 'commander';
import { administer, defineAdminCommand } from './admin/command.js';
import { defineCommand } from './program.js';

export function registerKeys(program: Command): void {
  const keys = defineCommand(program, {
    usage: 'keys',
    description: 'administer the keys that sign access tokens',
    examples: ['sallyport keys list', 'sallyport keys rotate'],
  });

  defineAdminCommand(keys, {
    usage: 'list',
    description: 'list the keys; the first one signs',
    examples: ['sallyport keys list'],
  }).action(async (_options: unknown, command: Command) => {
    const { list } = await import('./keys/actions.js');
    await administer(command, list);
  });

  defineAdminCommand(keys, {
    usage: 'rotate',
    description: 'sign with a new key; tokens of the earlier keys stay valid',
    examples: ['sallyport keys rotate'],
  }).action(async (_options: unknown, command: Command) => {
    const { rotate } = await import('./keys/actions.js');
    await administer(command, rotate);
  });

  defineAdminCommand(keys, {
    usage: 'revoke <key-id>',
    description: 'remove a key, and so refuse the tokens that it signed',
    examples: ['sallyport keys revoke KEY_ID'],
  }).action(async (id: string, _options: unknown, command: Command) => {
    const { revoke } = await import('./keys/actions.js');
    await administer(command, (admin) => revoke(admin, id));
  });
}
