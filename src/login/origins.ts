import type { Cors } from '../policy/model.js';
import type { Login } from './context.js';

/** The origins that the login endpoints trust besides their own: `publicUrl` and `login.origins`. */
export function corsOf({ settings, publicUrl }: Pick<Login, 'settings' | 'publicUrl'>): Cors {
  return {
    origins: [...settings.origins, ...(publicUrl === undefined ? [] : [new URL(publicUrl).origin])],
    credentials: true,
    methods: undefined,
    headers: undefined,
    exposeHeaders: ['retry-after'],
    maxAge: 600_000,
  };
}
