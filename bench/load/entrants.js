// Contenders that are running, checked, and ready for rounds of load.
import { send } from '../../test/support/http.js';
import { CONTENDERS } from './contenders.js';
import * as peers from './peers.js';
import { measure } from './wrk.js';

/** A fast wrong answer would be no result. */
async function verify({ name, server, next, withoutRole, bytes }) {
  const [{ path, headers }] = next(0, 0);
  const good = await send(server.url, path, { headers });
  if (good.status !== 200 || good.bytes.length !== bytes)
    throw new Error(`${name} answers ${good.status}: ${good.text}`);
  if (withoutRole === undefined) return;
  const credential = 'Authorization' in headers ? 'Authorization' : 'X-Signature';
  const value = headers[credential];
  const forged = `${value.slice(0, -8)}${value.at(-8) === 'a' ? 'b' : 'a'}${value.slice(-7)}`;
  const bad = await send(server.url, path, { headers: { ...headers, [credential]: forged } });
  if (bad.status !== 401) throw new Error(`${name} answers ${bad.status} to a forged credential`);
  const denied = await send(server.url, withoutRole.path, { headers: withoutRole.headers });
  if (denied.status !== 403)
    throw new Error(`${name} answers ${denied.status} to a caller without the role`);
}

/** Starts the named contenders in front of one upstream. */
export async function enter(names) {
  const unknown = names.find((name) => !Object.hasOwn(CONTENDERS, name));
  if (unknown !== undefined)
    throw new Error(`"${unknown}" is none of ${Object.keys(CONTENDERS).join(', ')}`);
  const upstream = new URL((await peers.upstream()).url);
  const entrants = [];
  for (const name of names) {
    console.error(`Starting ${name}`);
    const [label, start] = CONTENDERS[name];
    const entrant = { bytes: 1024, ...(await start(upstream)), name, label, sent: 1 };
    await verify(entrant);
    entrants.push(entrant);
  }
  return entrants;
}

/** Gives each entrant's result. Its requests go on from where its last round ended. */
export async function round(entrants, schedule) {
  const seconds = (schedule.turns * schedule.length) / 1000;
  const loads = entrants.map(({ server, next, sent }) => ({
    server,
    requests: next(sent, seconds),
  }));
  const results = await measure(loads, schedule);
  for (const [i, entrant] of entrants.entries()) {
    const { count, bytes } = results[i];
    // wrk itself notices only a status of 400 or more.
    if (bytes < count * entrant.bytes) throw new Error(`${entrant.name} gave short answers`);
    entrant.sent += count;
    await entrant.afterRound?.();
  }
  return results;
}
