export { ConfigurationError } from './app/configuration-error.js';
export { createGateway, type Gateway, type GatewayOptions } from './app/gateway.js';
export type { AssertedIdentity } from './assertions/format.js';
export { verifyAssertion, type AssertionOptions } from './assertions/verify.js';
export type { AuthenticatorContext } from './authenticators/contract.js';
export type {
  AuthenticatorFactory,
  CustomAuthentication,
  CustomAuthenticator,
} from './authenticators/custom/contract.js';
export { signRequest, type RequestToSign } from './authenticators/signature/sign-request.js';
export type { Finding } from './core/finding.js';
export type { GatewayRequest } from './core/request.js';
export type { ConfigurationStatus } from './core/status.js';
