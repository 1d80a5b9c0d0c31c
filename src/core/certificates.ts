import { X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import type { z } from 'zod';
import { messageOf } from './errors.js';
import type { ReferencedFile } from './referenced-file.js';

interface TlsFiles {
  readonly cert?: ReferencedFile | undefined;
  readonly key?: ReferencedFile | undefined;
}

/** Reports a certificate and key that OpenSSL would refuse at start-up. */
export function checkKeyPair({ cert, key }: TlsFiles, context: z.RefinementCtx): void {
  if ((cert === undefined) !== (key === undefined)) {
    context.addIssue('needs both `cert` and `key`, or neither');
    return;
  }
  try {
    createSecureContext({ cert: cert?.content, key: key?.content });
  } catch (error) {
    context.addIssue(`needs a PEM certificate and its unencrypted key (${messageOf(error)})`);
  }
}

/** OpenSSL takes any file as a list of authorities, and then trusts nobody. */
export function holdsCertificate({ content }: ReferencedFile): boolean {
  try {
    new X509Certificate(content);
    return content.includes('-----BEGIN');
  } catch {
    return false;
  }
}
