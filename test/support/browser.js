import { chromium } from 'playwright-core';
import { findProgram } from './programs.js';

const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  // Names under .test lead to loopback, where they count as plain HTTP. No other name resolves.
  '--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
];

/**
 * Runs headless Chromium until the test ends. Each `open` is a new visitor, without cookies.
 * `origins` holds every origin that the visitor asked, and `violations` what a CSP has blocked.
 */
export async function startBrowser(t) {
  const browser = await chromium.launch({ executablePath: findProgram('chromium'), args: FLAGS });
  t.teardown(() => browser.close());
  return {
    async open(t, options) {
      const context = await browser.newContext({ locale: 'en-GB', ...options });
      t.teardown(() => context.close());
      const origins = new Set();
      const violations = [];
      context.on('request', (request) => origins.add(new URL(request.url()).origin));
      context.on('console', (message) => {
        if (/Content.Security.Policy/i.test(message.text())) violations.push(message.text());
      });
      return { page: await context.newPage(), context, origins, violations };
    },
  };
}
