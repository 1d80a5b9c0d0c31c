import { createHash, randomUUID } from 'node:crypto';
import http from 'node:http';
import { listen } from './http.js';

const PATHS = {
  gitee: { authorize: '/oauth/authorize', token: '/oauth/token', user: '/api/v5/user' },
  github: {
    authorize: '/login/oauth/authorize',
    token: '/login/oauth/access_token',
    user: '/user',
  },
};
const CLIENT = { clientId: 'stand-in-client', clientSecret: 'the-secret-of-the-stand-in' };
const USER = { id: 123, login: 'octo', name: 'Octo Cat', avatar_url: 'https://img.example/o.png' };

/**
 * A stand-in for `gitee` or `github`, which approves at once as `user`: an object, or JSON text.
 * `settings` goes under `login.providers`. A function in `faults.authorize`, `.token` or `.user`
 * gets the response, and answers in that endpoint's place. `issued` holds every code and token.
 */
export async function startStandIn(t, type = 'gitee', user = USER) {
  const paths = PATHS[type];
  const codes = new Map();
  const tokens = new Map();
  const standIn = { user, faults: {}, requests: [], issued: [] };
  const issue = (map, value) => {
    const key = randomUUID();
    map.set(key, value);
    standIn.issued.push(key);
    return key;
  };
  const json = (response, status, body) =>
    response
      .writeHead(status, { 'content-type': 'application/json' })
      .end(typeof body === 'string' ? body : JSON.stringify(body));

  const endpoints = {
    authorize({ query }, response) {
      if (query.client_id !== CLIENT.clientId) return json(response, 404, {});
      const location = new URL(query.redirect_uri);
      location.searchParams.set('code', issue(codes, { ...query, user: standIn.user }));
      location.searchParams.set('state', query.state);
      response.writeHead(302, { location: location.href }).end();
    },
    token({ form, headers }, response) {
      const grant = codes.get(form.code);
      codes.delete(form.code);
      const challenge = createHash('sha256')
        .update(form.code_verifier ?? '')
        .digest('base64url');
      const isClient =
        form.client_id === CLIENT.clientId && form.client_secret === CLIENT.clientSecret;
      const isGrant =
        grant?.redirect_uri === form.redirect_uri &&
        (grant.code_challenge ?? challenge) === challenge;
      const errors =
        type === 'github'
          ? ['incorrect_client_credentials', 'bad_verification_code']
          : ['invalid_client', 'invalid_grant'];
      const body =
        isClient && isGrant
          ? { access_token: issue(tokens, grant.user), token_type: 'bearer' }
          : { error: errors[Number(isClient)] };
      if (type === 'gitee') return json(response, body.error ? 401 : 200, body);
      if (headers.accept === 'application/json') return json(response, 200, body);
      response.setHeader('content-type', 'application/x-www-form-urlencoded');
      response.end(new URLSearchParams(body).toString());
    },
    user({ headers }, response) {
      const found = tokens.get(headers.authorization?.replace(/^Bearer /, ''));
      json(response, found ? 200 : 401, found ?? { message: 'Bad credentials' });
    },
  };

  const server = http.createServer(async (request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://stand-in');
    const body = Buffer.concat(await request.toArray()).toString();
    const endpoint = Object.keys(paths).find((name) => paths[name] === pathname);
    const seen = {
      endpoint,
      headers: request.headers,
      query: Object.fromEntries(searchParams),
      form: Object.fromEntries(new URLSearchParams(body)),
    };
    standIn.requests.push(seen);
    if (endpoint === undefined) return json(response, 404, {});
    if (standIn.faults[endpoint]) return standIn.faults[endpoint](response, seen);
    if (endpoint !== 'authorize' && !seen.headers['user-agent']) return json(response, 403, {});
    endpoints[endpoint](seen, response);
  });
  const url = await listen(t, server);
  const urls = Object.entries(paths).map(([name, path]) => [`${name}Url`, url + path]);
  return Object.assign(standIn, {
    url,
    settings: { type, ...CLIENT, ...Object.fromEntries(urls) },
    /** Gives the URL that the provider sends the user back to. */
    authorize: async (start) =>
      new URL((await fetch(start, { redirect: 'manual' })).headers.get('location')),
  });
}
