import type { Command } from 'commander';
import { administer, defineAdminCommand } from './admin/command.js';
import { afterOption, grantOption, limitOption, type PageOptions } from './admin/options.js';
import type { AddOptions } from './apps/actions.js';
import { registerAppKeys } from './apps/key-commands.js';
import { defineCommand } from './program.js';

export function registerApps(program: Command): void {
  const apps = defineCommand(program, {
    usage: 'apps',
    description: 'administer the apps that sign their requests or send an API key',
    examples: ['sallyport apps add acme --permission orders:read', 'sallyport apps list'],
  });

  defineAdminCommand(apps, {
    usage: 'add <id>',
    description: 'add an app, and print its secret this once',
    examples: ['sallyport apps add acme --name "Acme Ltd" --permission orders:read'],
  })
    .option('--name <name>', 'the display name (default: the id)')
    .option('--no-secret', 'give it no secret, as it will have keys')
    .addOption(grantOption('role'))
    .addOption(grantOption('permission'))
    .action(async (id: string, options: AddOptions, command: Command) => {
      const { add } = await import('./apps/actions.js');
      await administer(command, (admin) => add(admin, id, options));
    });

  defineAdminCommand(apps, {
    usage: 'list',
    description: 'list declared and managed apps, without their secrets',
    examples: ['sallyport apps list --json'],
  })
    .addOption(limitOption())
    .addOption(afterOption())
    .action(async (options: PageOptions, command: Command) => {
      const { list } = await import('./apps/actions.js');
      await administer(command, (admin) => list(admin, options));
    });

  defineAdminCommand(apps, {
    usage: 'show <id>',
    description: "show an app with its addresses and its keys' ids, without its secrets",
    examples: ['sallyport apps show acme'],
  }).action(async (id: string, _options: unknown, command: Command) => {
    const { show } = await import('./apps/actions.js');
    await administer(command, (admin) => show(admin, id));
  });

  for (const [kind, example] of [
    ['roles', 'PARTNER'],
    ['permissions', 'orders:read orders:write'],
  ] as const) {
    defineAdminCommand(apps, {
      usage: `set-${kind} <id> [${kind}...]`,
      description: `replace an app's ${kind}; naming none removes them all`,
      examples: [`sallyport apps set-${kind} acme ${example}`],
    }).action(async (id: string, names: string[], _options: unknown, command: Command) => {
      const { setGrants } = await import('./apps/actions.js');
      await administer(command, (admin) => setGrants(admin, id, kind, names));
    });
  }

  defineAdminCommand(apps, {
    usage: 'set-addresses <id> [networks...]',
    description: 'replace the networks that an app may call from; naming none allows any',
    examples: ['sallyport apps set-addresses acme 203.0.113.0/24 2001:db8::/32'],
  }).action(async (id: string, networks: string[], _options: unknown, command: Command) => {
    const { setAddresses } = await import('./apps/actions.js');
    await administer(command, (admin) => setAddresses(admin, id, networks));
  });

  defineAdminCommand(apps, {
    usage: 'expire <id>',
    description: 'set when an app stops working',
    examples: ['sallyport apps expire acme --at 2030-01-31'],
  })
    .option('--at <time>', 'now, never, a date, or a time with its offset', 'now')
    .action(async (id: string, { at }: { at: string }, command: Command) => {
      const { expire } = await import('./apps/actions.js');
      await administer(command, (admin) => expire(admin, id, at));
    });

  for (const [name, description] of [
    ['disable', "refuse an app's requests"],
    ['enable', "accept a disabled app's requests again"],
  ] as const) {
    defineAdminCommand(apps, {
      usage: `${name} <id>`,
      description,
      examples: [`sallyport apps ${name} acme`],
    }).action(async (id: string, _options: unknown, command: Command) => {
      const { setDisabled } = await import('./apps/actions.js');
      await administer(command, (admin) => setDisabled(admin, id, name === 'disable'));
    });
  }

  defineAdminCommand(apps, {
    usage: 'rotate-secret <id>',
    description: 'give an app a new secret, and print it this once',
    examples: [
      'sallyport apps rotate-secret acme',
      'sallyport apps rotate-secret acme --keep-old 0s',
    ],
  })
    .option('--keep-old <duration>', 'the longest that earlier secrets go on working', '24h')
    .action(async (id: string, { keepOld }: { keepOld: string }, command: Command) => {
      const { rotateSecret } = await import('./apps/actions.js');
      await administer(command, (admin) => rotateSecret(admin, id, keepOld));
    });

  registerAppKeys(apps);
}
