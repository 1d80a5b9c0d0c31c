import { once } from 'node:events';
import http from 'node:http';

/**
 * Sends one request with the path and headers exactly as given, which `fetch` would not do.
 * `json` and `form` set the body and its type.
 */
export function send(origin, path, { method, headers = {}, body, json, form } = {}) {
  if (json !== undefined) {
    body = JSON.stringify(json);
    headers = { 'content-type': 'application/json', ...headers };
  } else if (form !== undefined) {
    body = new URLSearchParams(form).toString();
    headers = { 'content-type': 'application/x-www-form-urlencoded', ...headers };
  }
  method ??= body === undefined ? 'GET' : 'POST';
  return new Promise((resolve, reject) => {
    const request = http.request(origin, { path, method, headers, agent: false }, (response) => {
      response.toArray().then((chunks) => {
        const bytes = Buffer.concat(chunks);
        const text = bytes.toString();
        const isJson = text !== '' && /json/.test(response.headers['content-type'] ?? '');
        const { statusCode: status, headers, rawHeaders } = response;
        resolve({ status, headers, rawHeaders, bytes, text, json: isJson ? JSON.parse(text) : {} });
      }, reject);
    });
    request.on('error', reject).end(body);
  });
}

/** Listens on a free loopback port until the test ends, and gives the origin. */
export async function listen(t, server) {
  // Closing an idle connection would race with the client's next request on it.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => {
    server.close();
    server.closeAllConnections?.();
  });
  return `http://127.0.0.1:${server.address().port}`;
}

/** An upstream that answers with what it received, and keeps that in `requests`. */
export async function echoUpstream(t) {
  const requests = [];
  const server = http.createServer(async (request, response) => {
    const body = await request.toArray().then(Buffer.concat, () => Buffer.alloc(0));
    const { method, url, headers, rawHeaders } = request;
    const seen = { method, url, headers, rawHeaders, body: body.toString() };
    requests.push(seen);
    response.setHeader('content-type', 'application/json').end(JSON.stringify(seen));
  });
  return { url: await listen(t, server), requests, server };
}
