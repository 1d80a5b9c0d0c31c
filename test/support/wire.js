import { once } from 'node:events';
import net from 'node:net';
import { eventually } from './eventually.js';

/** A bare connection, for requests that an HTTP client would tidy up. Text is one byte a character. */
export async function connect(t, origin, options = {}) {
  const socket = net.connect({ host: '127.0.0.1', port: new URL(origin).port, ...options });
  t.teardown(() => socket.destroy());
  const wire = {
    socket,
    text: '',
    error: undefined,
    write: (text) => socket.write(text, 'latin1'),
    until: (pattern) => eventually(() => pattern.test(wire.text) && wire.text),
    closed: new Promise((resolve) => socket.on('close', () => resolve(wire.text))),
  };
  socket.on('data', (chunk) => (wire.text += chunk.toString('latin1')));
  socket.on('error', (error) => (wire.error = error));
  await once(socket, 'connect');
  return wire;
}

/** Writes `text`, and gives all that comes back until the connection closes. */
export async function converse(t, origin, text) {
  const wire = await connect(t, origin);
  wire.write(text);
  return wire.closed;
}

/** The head of an HTTP/1.1 request, such as `head('GET /', 'Accept: text/html')`. */
export function head(methodAndTarget, ...headers) {
  return [`${methodAndTarget} HTTP/1.1`, 'Host: gateway.test', ...headers, '', ''].join('\r\n');
}

/** An upstream that calls `onData(socket, text)` for whatever arrives, and speaks no HTTP itself. */
export async function wireUpstream(t, onData) {
  const sockets = [];
  const server = net.createServer((socket) => {
    sockets.push(socket);
    socket.on('error', () => {}).on('data', (chunk) => onData(socket, chunk.toString('latin1')));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return { url: `http://127.0.0.1:${server.address().port}`, sockets };
}

/** Writes up to `total` bytes until the reader stops taking them, and gives how many it took. */
export async function writeUntilBlocked(stream, total) {
  const chunk = Buffer.alloc(2 ** 16);
  let written = 0;
  while (written < total) {
    written += chunk.length;
    if (stream.write(chunk)) continue;
    const signal = AbortSignal.timeout(500);
    if (!(await once(stream, 'drain', { signal }).catch(() => false))) break;
  }
  return written;
}
