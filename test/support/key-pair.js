import { createPrivateKey, createPublicKey, generateKeyPairSync } from 'node:crypto';

/** Through PEM: Node can deadlock when a collection runs while a freshly generated key is in use. */
export function keyPair(type, options) {
  const pem = generateKeyPairSync(type, {
    ...options,
    publicKeyEncoding: { type: 'spki', format: 'pem' },
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
  });
  return {
    publicKey: createPublicKey(pem.publicKey),
    privateKey: createPrivateKey(pem.privateKey),
  };
}
