import { Option, type Command } from 'commander';
import { administer, defineAdminCommand } from '../admin/command.js';
import { print, printError, printJson } from '../output.js';

interface Expiry {
  readonly expires: string;
}

const expiresOption = (): Option =>
  new Option('--expires <time>', 'a date, or a time with its offset').default('never');

export function registerAppKeys(apps: Command): void {
  defineAdminCommand(apps, {
    usage: 'add-key <id>',
    description: 'give an app a further API key, and print it this once',
    examples: ['sallyport apps add-key acme --expires 2030-01-31'],
  })
    .addOption(expiresOption())
    .action(async (id: string, { expires }: Expiry, command: Command) => {
      const { addApiKey } = await import('./keys.js');
      await administer(command, (admin) => addApiKey(admin, id, expires));
    });

  defineAdminCommand(apps, {
    usage: 'add-public-key <id> <file>',
    description: 'give an app an Ed25519 public key, for rfc9421 signatures',
    examples: ['sallyport apps add-public-key acme acme.pub'],
  })
    .addOption(expiresOption())
    .action(async (id: string, file: string, { expires }: Expiry, command: Command) => {
      const { addPublicKey } = await import('./keys.js');
      await administer(command, (admin) => addPublicKey(admin, id, file, expires));
    });

  defineAdminCommand(apps, {
    usage: 'revoke-key <id> <key-id>',
    description: 'remove an API key or a public key, by the id that `apps show` gives',
    examples: ['sallyport apps revoke-key acme 3f2a9c81d07e'],
  }).action(async (id: string, keyId: string, _options: unknown, command: Command) => {
    const { revokeKey } = await import('./keys.js');
    await administer(command, (admin) => revokeKey(admin, id, keyId));
  });

  defineAdminCommand(apps, {
    usage: 'new-key',
    description: 'print a new API key, and its digest for the directory file; nothing is stored',
    examples: ['sallyport apps new-key'],
  }).action(async ({ json }: { json?: boolean }) => {
    const { key, digest } = (await import('./keys.js')).newApiKey();
    printError('Give the key to the app, and list the digest under its `apiKeys`.');
    if (json) printJson({ key, digest });
    else print(`key:    ${key}\ndigest: ${digest}`);
  });
}
