import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { folderWith, LOAD_CORE, pinned } from './rig.js';

/** Sends the requests of a file in turn, and reports as JSON. */
const SCRIPT = `
local requests, turn = {}, 0
function init(args)
  for each in io.open(args[1]):read('*a'):gmatch('.-\\r\\n\\r\\n') do requests[#requests + 1] = each end
end
function request()
  turn = turn % #requests + 1
  return requests[turn]
end
function done(summary, latency)
  local e = summary.errors
  print(string.format('{"count":%d,"seconds":%f,"p99":%f,"failed":%d}', summary.requests,
    summary.duration / 1e6, latency:percentile(99) / 1e3, e.connect + e.read + e.write + e.status + e.timeout))
end`;

const cwd = folderWith({ 'script.lua': SCRIPT });

/** Loads `server` with `requests`, each `{ path, headers }`, over 64 connections. */
export async function measure(server, requests, seconds) {
  const wire = requests.map(({ path, headers }) => {
    const lines = Object.entries({ Host: 'gateway.test', ...headers }).map((pair) =>
      pair.join(': '),
    );
    return `GET ${path} HTTP/1.1\r\n${lines.join('\r\n')}\r\n\r\n`;
  });
  writeFileSync(join(cwd, 'requests'), wire.join(''));
  const args = [
    '-t1',
    '-c64',
    `-d${seconds}s`,
    '--timeout',
    '10s',
    '-s',
    'script.lua',
    server.url,
    '--',
    'requests',
  ];
  const before = server.cpuSeconds();
  const output = await text(pinned(LOAD_CORE, 'wrk', args, { cwd }).stdout);
  const cpu = server.cpuSeconds() - before;
  const { count, failed, p99, seconds: took } = JSON.parse(output.slice(output.lastIndexOf('{')));
  if (failed > 0 || count === 0) throw new Error(`${failed} of ${count} requests failed`);
  return {
    count,
    microseconds: (cpu / count) * 1e6,
    perSecond: count / took,
    p99,
    megabytes: server.megabytes(),
  };
}
