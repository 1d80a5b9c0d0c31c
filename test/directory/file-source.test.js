import t from 'tap';
import { FileSource } from '#dist/directory/file-source.js';
import { COUNTRY, readContract } from './contract.js';

await readContract(t, 'file', (_t, { users, apps }) => {
  const file = {
    users: users.map(({ passwordHash, ...user }) => ({ ...user, password: passwordHash })),
    apps: apps.map((app) => ({ ...app, secrets: app.secrets.map(({ value }) => value) })),
  };
  return new FileSource(file, COUNTRY);
});
