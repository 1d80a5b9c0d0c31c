import { randomBytes } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createGateway } from '../../app/gateway.js';
import { codeOf, OperatorError } from '../../core/errors.js';
import { hashPassword } from '../../directory/passwords/argon2.js';
import { print } from '../output.js';
import { stopRequested } from '../signals.js';
import { guide } from './guide.js';
import { startSampleUpstream } from './upstream.js';

export interface DemoOptions {
  readonly port?: string;
  readonly adminPort?: string;
}

export async function runDemo(config: string, { port, adminPort }: DemoOptions): Promise<void> {
  const random = (bytes: number): string => randomBytes(bytes).toString('hex');
  const secrets = { ada: random(8), bob: random(8), acme: random(24) };
  const stopped = stopRequested();
  const dataDir = await mkdtemp(join(tmpdir(), 'sallyport-demo-'));
  const upstream = await startSampleUpstream();
  try {
    const env = {
      ...process.env,
      SALLYPORT_PORT: port ?? process.env.SALLYPORT_PORT,
      SALLYPORT_ADMIN_PORT: adminPort ?? process.env.SALLYPORT_ADMIN_PORT,
      SALLYPORT_DATA_DIR: dataDir,
      SAMPLE_UPSTREAM_URL: upstream.url,
      ADA_PASSWORD_HASH: await hashPassword(secrets.ada),
      BOB_PASSWORD_HASH: await hashPassword(secrets.bob),
      ACME_SECRET: secrets.acme,
    };
    const gateway = await createGateway({ config, env });
    const { url, adminUrl } = await gateway.listen().catch(withPortAdvice);
    print(guide(url, adminUrl, secrets));
    await stopped;
    await gateway.close();
  } finally {
    upstream.server.close();
    await rm(dataDir, { recursive: true, force: true });
  }
}

function withPortAdvice(error: unknown): never {
  if (!(error instanceof OperatorError) || codeOf(error.cause) !== 'EADDRINUSE') throw error;
  throw new OperatorError(`${error.message} Choose others with --port and --admin-port.`);
}
