import { chmodSync, closeSync, fsyncSync, mkdirSync, openSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { codeOf, messageOf, OperatorError } from '../../core/errors.js';

/** A new entry survives a loss of power only once its folder is on the disk. */
function flushFolder(folder: string): void {
  if (process.platform === 'win32') return;
  const descriptor = openSync(folder, 'r');
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Never opens a file that exists: closing it would drop this process's POSIX locks on it. */
function createIfAbsent(file: string): void {
  try {
    closeSync(openSync(file, 'wx', 0o600));
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
  }
}

/** As after a restore from a copy. Only a file's owner may change its mode. */
function makePrivate(file: string): void {
  const { uid, mode } = statSync(file);
  if (uid === process.getuid?.() && (mode & 0o077) !== 0) chmodSync(file, 0o600);
}

/** Gives the path of the database file. SQLite copies its mode to the files that it puts beside it. */
export function prepareFile(dataDir: string): string {
  const file = join(dataDir, 'sallyport.db');
  try {
    const created = mkdirSync(dataDir, { recursive: true, mode: 0o700 });
    if (created !== undefined) flushFolder(dirname(created));
    createIfAbsent(file);
    makePrivate(file);
  } catch (error) {
    throw new OperatorError(
      `Cannot keep the database in ${dataDir}: ${messageOf(error)}. Set dataDir to a writable folder.`,
    );
  }
  return file;
}
