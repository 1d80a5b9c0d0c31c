-- For wrk: sends the requests of a file in rotation, but only during its turns, and reports as JSON.
-- Arguments: the file, then in milliseconds the first turn's start, a turn's length, the time from
-- one start to the next, and the number of turns.
local ffi = require('ffi')
ffi.cdef('typedef struct { long s, ns; } moment; int clock_gettime(int, moment *);')
local moment = ffi.new('moment')
local function now()
  ffi.C.clock_gettime(0, moment)
  return tonumber(moment.s) * 1e3 + tonumber(moment.ns) / 1e6
end

local requests, sent, worker = {}, 0, nil
local first, length, period, turns
-- For each turn, how long after its start the last answer came.
busy = {}

function setup(thread) worker = thread end

function init(args)
  for each in io.open(args[1]):read('*a'):gmatch('.-\r\n\r\n') do requests[#requests + 1] = each end
  first, length, period, turns = tonumber(args[2]), tonumber(args[3]), tonumber(args[4]), tonumber(args[5])
end

function delay()
  local since = now() - first
  if since < 0 then return math.ceil(-since) end
  local turn, offset = math.floor(since / period), since % period
  busy[turn + 1] = offset
  if turn < turns and offset < length then return 0 end
  return turn + 1 < turns and math.ceil(period - offset) or 3600e3
end

function request()
  sent = sent % #requests + 1
  return requests[sent]
end

function done(summary, latency)
  local e, total = summary.errors, 0
  for _, each in pairs(worker:get('busy')) do total = total + each end
  print(string.format('{"count":%d,"bytes":%d,"seconds":%f,"p99":%f,"failed":%d}', summary.requests,
    summary.bytes, total / 1e3, latency:percentile(99) / 1e3, e.connect + e.read + e.write + e.status + e.timeout))
end
