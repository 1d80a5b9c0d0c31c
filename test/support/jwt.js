import http from 'node:http';
import { CompactSign } from 'jose';
import { listen } from './http.js';
import { bearer, chain, identityAt, outcome, startShop } from './shop.js';
import { openWebSocket } from './websocket.js';
import { keyPair } from './key-pair.js';

const KINDS = {
  RS256: ['rsa', { modulusLength: 2048 }],
  ES256: ['ec', { namedCurve: 'P-256' }],
  EdDSA: ['ed25519'],
};

export const ISSUER = 'https://idp.example';
export const AUDIENCE = 'orders-api';

/** Someone else's identity provider: a key pair, and tokens with sound default claims. */
export function issuer(alg = 'ES256', kid = undefined) {
  const { publicKey, privateKey } = keyPair(...KINDS[alg]);
  const pem = publicKey.export({ type: 'spki', format: 'pem' });
  const signJson = (json, header = {}, key = privateKey) =>
    new CompactSign(Buffer.from(json)).setProtectedHeader({ alg, kid, ...header }).sign(key);
  return {
    publicKey,
    privateKey,
    pem,
    jwk: { ...publicKey.export({ format: 'jwk' }), kid },
    settings: {
      type: 'jwt',
      issuer: ISSUER,
      audience: AUDIENCE,
      algorithms: [alg],
      publicKey: pem,
    },
    signJson,
    sign(claims, header, key) {
      const exp = Math.floor(Date.now() / 1000) + 600;
      const usual = { iss: ISSUER, aud: AUDIENCE, sub: 'carol', exp };
      return signJson(JSON.stringify({ ...usual, ...claims }), header, key);
    },
  };
}

/** Publishes the keys of `issuers`, and a discovery document. Set `answer` to reply otherwise. */
export async function keyServer(t, ...issuers) {
  const site = { keys: issuers.map(({ jwk }) => jwk), metadata: {}, fetches: 0, answer: undefined };
  const server = http.createServer((request, response) => {
    if (request.url === '/.well-known/openid-configuration') {
      const metadata = { issuer: site.url, jwks_uri: `${site.url}/keys`, ...site.metadata };
      return response.end(JSON.stringify(metadata));
    }
    site.fetches += 1;
    if (site.answer) site.answer(response);
    else response.end(JSON.stringify({ keys: site.keys }));
  });
  site.url = await listen(t, server);
  const algorithms = ['ES256', 'RS256'];
  const jwksUrl = `${site.url}/keys`;
  site.settings = { type: 'jwt', issuer: ISSUER, audience: AUDIENCE, algorithms, jwksUrl };
  return site;
}

/** A gateway whose chain `/api` tries `authenticators` in order. `check` gives a token's outcome. */
export async function startApi(t, authenticators, options) {
  const chains = [chain('api', Object.keys(authenticators))];
  const shop = await startShop(t, { authenticators, chains, ...options });
  const call = async (token) => shop.send('/api/1', { headers: bearer(await token) });
  return {
    ...shop,
    check: async (token) => outcome(await call(token)),
    identityOf: async (token) => identityAt(await call(token)),
    connect: async (token) =>
      openWebSocket(t, `${shop.url}/api/1`, { headers: bearer(await token) }),
  };
}
