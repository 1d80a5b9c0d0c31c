#!/usr/bin/env node
import { CommanderError } from 'commander';
import { codeOf, OperatorError } from '../core/errors.js';
import { registerCheck } from './check.js';
import { printError } from './output.js';
import { createProgram, EXIT } from './program.js';

// A reader that leaves early, such as `head`, is no failure and does not change the exit code.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error: unknown) => {
    if (codeOf(error) !== 'EPIPE') throw error;
  });
}

const program = createProgram();
registerCheck(program);

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    // Commander has printed the message. `command.error(...)` is how an action reports wrong usage.
    process.exitCode = error.exitCode === 0 ? 0 : EXIT.usage;
  } else if (error instanceof OperatorError) {
    printError(`sallyport: ${error.message}`);
    process.exitCode = EXIT.failure;
  } else {
    throw error;
  }
}
