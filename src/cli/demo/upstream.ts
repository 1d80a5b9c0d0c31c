import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';

/** Starts a service that has no security of its own, and answers with the identity it was given. */
export async function startSampleUpstream(): Promise<{ server: Server; url: string }> {
  const server = createServer((request, response) => {
    const identity = Object.entries(request.headers).filter(([name]) =>
      name.startsWith('x-identity-'),
    );
    const answer = {
      upstreamReceived: `${request.method ?? ''} ${request.url ?? ''}`,
      ...Object.fromEntries(identity),
    };
    request.resume().on('end', () => {
      response.setHeader('content-type', 'application/json');
      response.end(`${JSON.stringify(answer, undefined, 2)}\n`);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { server, url: `http://127.0.0.1:${(server.address() as AddressInfo).port}` };
}
