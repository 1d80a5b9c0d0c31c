import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import { decode } from '../config/read-text.js';
import { OperatorError } from '../core/errors.js';

const MAX_PIPED_BYTES = 64 * 1024;

/**
 * Reads a secret from a prompt that does not echo, or from piped input. Arguments are not an
 * option, because other users and the shell's history can see them.
 */
export async function readSecret(label: string, { confirm = false } = {}): Promise<string> {
  const secret = process.stdin.isTTY ? await prompt(label, confirm) : await piped();
  if (secret === '') throw new OperatorError(`The ${label} is empty.`);
  return secret;
}

async function piped(): Promise<string> {
  let input = Buffer.alloc(0);
  for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
    input = Buffer.concat([input, chunk]);
    if (input.length > MAX_PIPED_BYTES) throw new OperatorError('The input is over 64 KiB.');
  }
  const text = decode(input);
  if (typeof text !== 'string') throw new OperatorError(`The input ${text.problem}.`);
  const line = text.replace(/\r?\n$/, '');
  if (line.includes('\n')) throw new OperatorError('The input must be a single line.');
  return line;
}

async function prompt(label: string, confirm: boolean): Promise<string> {
  const silence = new Writable({ write: (_chunk, _encoding, done) => done() });
  const terminal = createInterface({ input: process.stdin, output: silence, terminal: true });
  const lines = terminal[Symbol.asyncIterator]();
  const ask = async (question: string): Promise<string> => {
    process.stderr.write(question);
    const line = await lines.next();
    process.stderr.write('\n');
    if (line.done) throw new OperatorError('Cancelled.');
    return line.value;
  };
  try {
    const secret = await ask(`Enter the ${label}: `);
    if (confirm && (await ask('Enter it again: ')) !== secret) {
      throw new OperatorError('The two entries differ.');
    }
    return secret;
  } finally {
    terminal.close();
  }
}
