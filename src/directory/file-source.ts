import type { App, Directory, User } from '../core/directory.js';
import { canonicalLogin } from './canonical.js';
import type { DirectoryFile } from './schema.js';

/** The users and apps that a directory file declares. */
export class FileSource implements Directory {
  readonly #usersById = new Map<string, User>();
  readonly #usersByLogin = new Map<string, User>();
  readonly #apps = new Map<string, App>();

  constructor({ users, apps }: DirectoryFile) {
    for (const { password, name, ...declared } of users) {
      const user = { ...declared, name: name ?? declared.username, passwordHash: password };
      this.#usersById.set(user.id, user);
      this.#usersByLogin.set(canonicalLogin(user.username), user);
    }
    for (const app of apps) this.#apps.set(app.id, { ...app, name: app.name ?? app.id });
  }

  userById(id: string): User | undefined {
    return this.#usersById.get(id);
  }

  userByLogin(login: string): User | undefined {
    return this.#usersByLogin.get(canonicalLogin(login));
  }

  appById(id: string): App | undefined {
    return this.#apps.get(id);
  }
}
