import { createHash } from 'node:crypto';

export interface Script {
  readonly source: string;
  readonly sha: string;
}

export type Argument = string | number;

/** Runs a script, which Redis does atomically. `T` is what the script returns. */
export type Run = <T>(script: Script, ...args: Argument[]) => Promise<T>;

const PRELUDE = `
local prefix, channel, sender = unpack(ARGV, 1, 3)
local args = { unpack(ARGV, 4) }
local function tell(topic, text)
  redis.call('PUBLISH', channel, sender .. ' ' .. topic .. ' ' .. text)
end`;

/**
 * Lua that finds its arguments in `args`, starts its keys with `prefix`, and sends news to the
 * other processes with `tell`.
 */
export function script(body: string): Script {
  const source = `${PRELUDE}\n${body}`;
  return { source, sha: createHash('sha1').update(source).digest('hex') };
}

/** Escapes line ends and lone surrogates, so that different texts stay different in Redis. */
export const escaped = (text: string): string => JSON.stringify(text);
