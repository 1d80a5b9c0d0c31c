import type { Finding } from '../core/finding.js';
import { dialectRoutes } from '../http/login/dialects.js';
import { dialectOf } from '../login/dialects/dialect.js';
import type { LoginSettings } from '../login/schema.js';
import { ownEndpoints } from './own-endpoints.js';
import type { Source } from './source.js';

/** The endpoints of dialects whose method and path are taken already. */
export function* endpointClashes(
  gateway: Source,
  login: LoginSettings | undefined,
): Iterable<Omit<Finding, 'severity'>> {
  if (login === undefined) return;
  const standard = ownEndpoints({ login: { ...login, dialects: [] }, upstreams: {} });
  const owners = new Map(
    standard.map(({ method, path }) => [`${method} ${path}`, 'a standard endpoint']),
  );
  for (const [index, dialect] of login.dialects.map(dialectOf).entries()) {
    for (const { name, method, path } of dialectRoutes(dialect, login)) {
      const route = `${method} ${path}`;
      const owner = `\`${name}\` of the dialect \`${dialect.name}\``;
      const first = owners.get(route);
      owners.set(route, first ?? owner);
      if (first === undefined) continue;
      yield {
        code: 'duplicate_endpoint',
        place: gateway.placeOf(['login', 'dialects', index, 'endpoints', name, 'path']),
        message: `${route} is both ${first} and ${owner}`,
        suggestion: `change its \`path\` or a \`prefix\`, or set \`endpoints: { ${name}: false }\``,
      };
    }
  }
}
