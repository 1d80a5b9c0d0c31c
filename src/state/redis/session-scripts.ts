import { script, type Script } from './script.js';

// `session:ID` is a hash that expires a day after the session's end. Until a session is ended or
// purged it is also in three sorted sets: `sessions` and `user:USER` in the order of adding, and
// `session-ends` by its end. Every script takes the gateway's time first.
const SHARED = `
local now = tonumber(table.remove(args, 1))
local KEPT = 24 * 60 * 60 * 1000
local all, ends = prefix .. 'sessions', prefix .. 'session-ends'
local function keyOf(id) return prefix .. 'session:' .. id end
local function indexOf(user) return prefix .. 'user:' .. user end
local function field(id, name) return redis.call('HGET', keyOf(id), name) end

local function isLive(id)
  local endsAt, ended = unpack(redis.call('HMGET', keyOf(id), 'endsAt', 'ended'))
  return endsAt and not ended and tonumber(endsAt) > now
end

local function read(id)
  return redis.call('HMGET', keyOf(id), 'fixed', 'changing', 'version', 'endsAt', 'ended')
end

local function setEnd(id, user, endsAt)
  redis.call('PEXPIRE', keyOf(id), math.ceil(endsAt - now + KEPT))
  redis.call('HSET', keyOf(id), 'endsAt', endsAt)
  redis.call('ZADD', ends, endsAt, id .. '\\n' .. user)
end

local function unlist(id, user)
  redis.call('ZREM', all, id)
  redis.call('ZREM', indexOf(user), id)
  redis.call('ZREM', ends, id .. '\\n' .. user)
end

-- A full Redis lets a script go on once it has written, so removing first lets a logout through.
local function finish(id, how)
  local user = field(id, 'user')
  unlist(id, user)
  redis.call('HSET', keyOf(id), 'ended', how)
  tell('session', how .. ' ' .. id)
  return { id, user }
end`;

const sessionScript = (body: string): Script => script(`${SHARED}\n${body}`);

export const GET = sessionScript(`
if tonumber(field(args[1], 'endsAt') or -math.huge) + KEPT > now then return read(args[1]) end`);

/** Each new session purges up to 100 old ones, so purging outruns adding and is never long. */
export const ADD = sessionScript(`
local id, user, authenticator, fixed, changing, version, endsAt, absoluteEndsAt, maxLive = unpack(args)
for _, old in ipairs(redis.call('ZRANGEBYSCORE', ends, '-inf', now - KEPT, 'LIMIT', 0, 100)) do
  unlist(old:match('(.*)\\n(.*)'))
end
redis.call('HSET', keyOf(id), 'user', user, 'authenticator', authenticator, 'fixed', fixed,
  'changing', changing, 'version', version, 'absoluteEndsAt', absoluteEndsAt)
setEnd(id, user, tonumber(endsAt))
local position = (redis.call('ZREVRANGE', all, 0, 0, 'WITHSCORES')[2] or 0) + 1
redis.call('ZADD', all, position, id)
redis.call('ZADD', indexOf(user), position, id)
tell('session', 'changed ' .. id)

local replaced, room = {}, tonumber(maxLive)
if room < 0 then return replaced end
for _, other in ipairs(redis.call('ZREVRANGE', indexOf(user), 0, -1)) do
  if isLive(other) and field(other, 'authenticator') == authenticator then
    room = room - 1
    if room < 0 then table.insert(replaced, finish(other, 'replaced')) end
  end
end
return replaced`);

export const UPDATE = sessionScript(`
local id, version, changing = unpack(args)
if field(id, 'version') ~= version or field(id, 'ended') then return 0 end
redis.call('HSET', keyOf(id), 'changing', changing, 'version', version + 1)
tell('session', 'changed ' .. id)
return 1`);

/** Takes pairs of an id and its wanted end. */
export const TOUCH = sessionScript(`
local live = {}
for i = 1, #args, 2 do
  local id = args[i]
  if isLive(id) then
    local endsAt = math.min(tonumber(args[i + 1]), tonumber(field(id, 'absoluteEndsAt')))
    if endsAt > tonumber(field(id, 'endsAt')) then setEnd(id, field(id, 'user'), endsAt) end
    table.insert(live, { id, field(id, 'endsAt') })
  end
end
return live`);

/** Takes pairs of an id and the way in which it ends. */
export const END = sessionScript(`
local ended = {}
for i = 1, #args, 2 do
  if isLive(args[i]) then table.insert(ended, finish(args[i], args[i + 1])) end
end
return ended`);

export const REVOKE_OF_USER = sessionScript(`
local ended = {}
for _, id in ipairs(redis.call('ZRANGE', indexOf(args[1]), 0, -1)) do
  if id ~= args[2] and isLive(id) then table.insert(ended, finish(id, 'revoked')) end
end
return ended`);

/** Looks at up to 200 sessions before a position. Gives the live ones, and where to go on. */
export const LIST = sessionScript(`
local index = args[1] == '' and all or indexOf(args[1])
local page = redis.call('ZREVRANGEBYSCORE', index, '(' .. args[2], '-inf', 'WITHSCORES', 'LIMIT', 0, 200)
local live = {}
for i = 1, #page, 2 do
  if isLive(page[i]) then table.insert(live, read(page[i])) end
end
return { live, page[#page] }`);
