import { script } from './script.js';

// An epoch is a stretch of time in which Redis has lost no write. It is a hash, which names the
// server process that holds it. So it ends when the data is gone, and also when another process
// has the data, from a snapshot or by replication, and may lack the last writes.

/**
 * Gives the epoch's id, after beginning one if need be. An empty Redis is taken to be new, until a
 * process arrives that knew an earlier epoch.
 */
export const JOIN = script(`
local known, server, fresh, now = unpack(args)
local key = prefix .. 'epoch'
local id, holder = unpack(redis.call('HMGET', key, 'id', 'server'))
local isAfterLoss = (id and holder ~= server) or (known ~= '' and known ~= id)
if holder ~= server then
  id = fresh
  redis.call('HSET', key, 'id', id, 'server', server, 'began', now)
end
if isAfterLoss then redis.call('HSET', key, 'isAfterLoss', 1) end
return id`);

/** Gives the epoch's id. Its write changes nothing, but fails on a primary that was demoted or cut off. */
export const HEARTBEAT = script(`
redis.call('HDEL', prefix .. 'epoch', '')
return redis.call('HGET', prefix .. 'epoch', 'id')`);
