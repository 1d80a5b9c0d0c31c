import type { Command } from 'commander';
import { administer, defineAdminCommand } from './admin/command.js';
import { limitOption } from './admin/options.js';
import { defineCommand } from './program.js';
import type { ListOptions } from './sessions/actions.js';

export function registerSessions(program: Command): void {
  const sessions = defineCommand(program, {
    usage: 'sessions',
    description: 'list and end sessions',
    examples: ['sallyport sessions list --user ada', 'sallyport sessions revoke --user ada'],
  });

  defineAdminCommand(sessions, {
    usage: 'list',
    description: 'list live sessions, newest first',
    examples: ['sallyport sessions list --user ada'],
  })
    .option('--user <user>', 'only those of this user')
    .addOption(limitOption())
    .action(async (options: ListOptions, command: Command) => {
      const { list } = await import('./sessions/actions.js');
      await administer(command, (admin) => list(admin, options));
    });

  defineAdminCommand(sessions, {
    usage: 'revoke [session-id]',
    description: "end one session, or all of a user's",
    examples: ['sallyport sessions revoke SESSION_ID', 'sallyport sessions revoke --user ada'],
  })
    .option('--user <user>', 'end every session of this user')
    .action(async (id: string | undefined, { user }: { user?: string }, command: Command) => {
      const { revokeOne, revokeAll } = await import('./sessions/actions.js');
      if (id !== undefined && user === undefined) {
        await administer(command, (admin) => revokeOne(admin, id));
      } else if (id === undefined && user !== undefined) {
        await administer(command, (admin) => revokeAll(admin, user));
      } else {
        command.error('error: give either a session id or --user');
      }
    });
}
