import { accessSync, constants, existsSync, readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';

/** Debian keeps PostgreSQL's server programs off the PATH, in a folder for each version. */
const POSTGRES = '/usr/lib/postgresql';

function folders() {
  const versions = existsSync(POSTGRES) ? readdirSync(POSTGRES).sort((a, b) => b - a) : [];
  return [
    ...(process.env.PATH ?? '').split(delimiter).filter(Boolean),
    '/usr/sbin',
    ...versions.map((version) => join(POSTGRES, version, 'bin')),
  ];
}

function isExecutable(path) {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** The path of an installed program, or `undefined`. */
export function findProgram(name) {
  return folders()
    .map((folder) => join(folder, name))
    .find(isExecutable);
}

/** Options for a test that runs these programs. Without one it skips, or in CI fails. */
export function needs(...names) {
  const missing = names.filter((name) => !findProgram(name)).join(' and ');
  if (missing && process.env.CI) throw new Error(`needs ${missing}, and CI skips nothing`);
  return { skip: missing ? `needs ${missing}` : false };
}
