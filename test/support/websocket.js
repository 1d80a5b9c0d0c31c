import { once } from 'node:events';
import http from 'node:http';
import { WebSocket, WebSocketServer } from 'ws';
import { listen } from './http.js';
import { head } from './wire.js';

export const HANDSHAKE = head(
  'GET /',
  'Connection: Upgrade',
  'Upgrade: websocket',
  'Sec-WebSocket-Version: 13',
  `Sec-WebSocket-Key: ${Buffer.alloc(16).toString('base64')}`,
);

/** An upstream that echoes every message, and keeps each `{ socket, request }` in `peers`. */
export async function webSocketUpstream(t, server = http.createServer()) {
  const peers = [];
  new WebSocketServer({ server }).on('connection', (socket, request) => {
    peers.push({ socket, request });
    socket.on('message', (data, binary) => socket.send(data, { binary }));
    t.teardown(() => socket.terminate());
  });
  return { url: await listen(t, server), peers };
}

export async function openWebSocket(t, url, ...options) {
  const socket = new WebSocket(url, ...options);
  await once(socket, 'open');
  t.teardown(() => socket.terminate());
  return socket;
}

export async function echoOf(socket, data) {
  socket.send(data);
  return (await once(socket, 'message'))[0];
}
