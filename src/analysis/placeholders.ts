import type { PolicyRequest } from '../policy/model.js';

/** From a range for documentation (RFC 5737), so that no `ip` condition holds by accident. */
export const OUTSIDER = '203.0.113.1';

/** For conditions that are known not to read the request. */
export const ANY_REQUEST: PolicyRequest = {
  method: 'GET',
  target: '/',
  host: '',
  ip: '',
  headers: {},
};
