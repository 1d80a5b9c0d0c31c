import { Link } from '#dist/state/redis/link.js';
import { redisSchema } from '#dist/state/redis/schema.js';
import { patiently } from '../support/redis.js';

/** A started link until `t` ends. `warnings` holds the messages that it logged. */
export async function openLink(t, settings, clock = Date.now) {
  const warnings = [];
  const log = { info() {}, warn: (_fields, message) => warnings.push(message) };
  const link = new Link(redisSchema.parse(patiently(settings)), { clock, log });
  t.teardown(() => link.close());
  await link.start();
  return Object.assign(link, { warnings });
}
