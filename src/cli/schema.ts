import { Argument, type Command } from 'commander';
import type { FileKindName } from '../config/describe/file-kinds.js';
import { defineCommand } from './program.js';

const KINDS: readonly FileKindName[] = ['gateway', 'policy', 'directory'];

export function registerSchema(program: Command): void {
  defineCommand(program, {
    usage: 'schema',
    description: 'print the JSON Schema of a kind of file, for editors',
    examples: ['sallyport schema policy > schemas/policy.schema.json'],
  })
    .addArgument(new Argument('[kind]', 'the kind of file').choices(KINDS).default('gateway'))
    .action(async (kind: FileKindName) => {
      const { jsonSchemaOf } = await import('../config/describe/json-schema.js');
      process.stdout.write(jsonSchemaOf(kind));
    });
}
