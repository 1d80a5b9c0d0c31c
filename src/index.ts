export { ConfigurationError } from './app/configuration-error.js';
export { createGateway, type Gateway, type GatewayOptions } from './app/gateway.js';
export { signRequest, type RequestToSign } from './authenticators/signature/sign-request.js';
export type { Finding } from './core/finding.js';
