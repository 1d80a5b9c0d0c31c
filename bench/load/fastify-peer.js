// The proxy plugin as it comes: bare, or with a public key, checking every token with jose.
import { readFileSync } from 'node:fs';
import proxy from '@fastify/http-proxy';
import Fastify from 'fastify';

const [port, upstream, keyFile] = process.argv.slice(2);
const app = Fastify();
if (keyFile) {
  const { importSPKI, jwtVerify } = await import('jose');
  const key = await importSPKI(readFileSync(keyFile, 'utf8'), 'RS256');
  const expected = { algorithms: ['RS256'], issuer: 'https://idp.example', audience: 'orders-api' };
  app.addHook('onRequest', async (request, reply) => {
    const token = request.headers.authorization?.slice('Bearer '.length);
    const { payload } = await jwtVerify(token, key, expected).catch(() => ({}));
    if (!payload) return reply.code(401).send();
    if (!payload.roles.includes('USER')) return reply.code(403).send();
    request.headers['x-identity-subject'] = payload.sub;
  });
}
await app.register(proxy, { upstream });
await app.listen({ host: '127.0.0.1', port: Number(port) });
