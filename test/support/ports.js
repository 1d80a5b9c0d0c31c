import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';

/** Below the ports that systems hand out for `port: 0` and for outgoing connections. */
const [FIRST, END] = [20_000, 32_768];
const ATTEMPTS = 100;

const listens = (socket) =>
  once(socket, 'listening').then(
    () => true,
    () => false,
  );

/**
 * Takes a loopback port for the life of this process, if it is free. Test files run side by side,
 * and tell each other of a port by holding the UDP port of the same number.
 */
async function reserve(port) {
  const claim = createSocket('udp4').bind(port, '127.0.0.1').unref();
  const probe = createServer();
  if ((await listens(claim)) && (await listens(probe.listen(port, '127.0.0.1')))) {
    await once(probe.close(), 'close');
    return true;
  }
  claim.close();
  return false;
}

/** A loopback port that stays free until the caller uses it, and between its uses. */
export async function freePort() {
  for (let i = 0; i < ATTEMPTS; i++) {
    const port = randomInt(FIRST, END);
    if (await reserve(port)) return port;
  }
  throw new Error(`Found no free port from ${FIRST} to ${END}.`);
}
