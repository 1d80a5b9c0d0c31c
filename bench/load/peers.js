// The upstream, and the other proxies. Each gets one worker and kept-alive upstream connections.
import { fileURLToPath } from 'node:url';
import { freePort } from '../../test/support/ports.js';
import { AUDIENCE, ISSUER } from '../../test/support/jwt.js';
import { LOAD_CORE, serve } from './rig.js';

async function nginxWith(http, more) {
  const port = await freePort();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (name) => `${name}_temp_path ${name};`,
  );
  const conf = `daemon off; master_process off; pid pid; events { worker_connections 8192; }
    http { access_log off; keepalive_requests 1000000000; ${temporary.join(' ')} ${http(port)} }`;
  const args = ['-p', '.', '-c', 'conf', '-e', 'stderr'];
  return serve({ program: 'nginx', args, port, ...more, files: { conf, ...more?.files } });
}

/** Answers 1 KiB, or 1 MiB to a path that ends in /large. */
export const upstream = () =>
  nginxWith(
    (port) => `server { listen 127.0.0.1:${port}; root .; sendfile on;
      location ~ /large$ { try_files /large =404; }
      location / { return 200 "${'x'.repeat(1024)}"; } }`,
    { core: LOAD_CORE, files: { large: 'x'.repeat(2 ** 20) } },
  );

export const nginx = ({ host }) =>
  nginxWith(
    (port) => `upstream app { server ${host}; keepalive 128; keepalive_requests 1000000000; }
      server { listen 127.0.0.1:${port}; location / {
        proxy_pass http://app; proxy_http_version 1.1; proxy_set_header Connection ""; proxy_max_temp_file_size 0; } }`,
  );

export async function caddy({ host }) {
  const port = await freePort();
  const site = `http://:${port} {\nbind 127.0.0.1\nreverse_proxy ${host} {\ntransport http {\nkeepalive_idle_conns_per_host 128\n}\n}\n}\n`;
  const files = { Caddyfile: `{\nadmin off\nauto_https off\n}\n${site}` };
  return serve({ program: 'caddy', args: ['run', '--config', 'Caddyfile'], files, port });
}

export async function haproxy({ host }, algorithm, pem) {
  const port = await freePort();
  const claim = (name, type = '') => `var(txn.token),jwt_payload_query('$.${name}'${type})`;
  const conf = `global
  nbthread 1
defaults
  mode http
  http-reuse always
  timeout connect 5s
  timeout client 60s
  timeout server 60s
listen gateway
  bind 127.0.0.1:${port}
  http-request set-var(txn.token) http_auth_bearer
  http-request deny deny_status 401 unless { var(txn.token),jwt_verify("${algorithm}","key.pem") -m int 1 }
  http-request deny deny_status 401 unless { ${claim('iss')} -m str ${ISSUER} } { ${claim('aud')} -m str ${AUDIENCE} }
  http-request set-var(txn.now) date()
  http-request deny deny_status 401 unless { ${claim('exp', ",'int'")},sub(txn.now) -m int gt 0 }
  http-request deny deny_status 403 unless { ${claim('roles[0]')} -m str USER }
  http-request set-header X-Identity-Subject %[${claim('sub')}]
  server app ${host}
`;
  return serve({
    program: 'haproxy',
    args: ['-db', '-f', 'conf'],
    files: { conf, 'key.pem': pem },
    port,
  });
}

export async function fastify({ origin }, pem) {
  const port = await freePort();
  const args = [fileURLToPath(new URL('fastify-peer.js', import.meta.url)), port, origin];
  return serve({
    program: 'node',
    args: pem ? [...args, 'key.pem'] : args,
    files: { 'key.pem': pem ?? '' },
    port,
  });
}

export async function redis() {
  const port = await freePort();
  await serve({
    core: LOAD_CORE,
    program: 'redis-server',
    args: ['--port', port, '--bind', '127.0.0.1', '--save', ''],
    port,
  });
  return `redis://127.0.0.1:${port}`;
}
