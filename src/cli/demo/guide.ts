import { fileURLToPath } from 'node:url';
import { shownPath } from '../findings.js';
import { shellLine } from '../shell.js';

interface DemoSecrets {
  readonly ada: string;
  readonly bob: string;
  readonly acme: string;
}

/** What to try. Every line is a command or a comment, so that the whole can be pasted. */
export function guide(url: string, adminUrl: string, secrets: DemoSecrets): string {
  const cli = shellLine(['node', fileURLToPath(new URL('../main.js', import.meta.url))]);
  const policies = shownPath(fileURLToPath(new URL('../../../policies', import.meta.url)));
  const login = (user: 'ada' | 'bob'): string =>
    `$(curl -s ${url}/auth/login/password -d username=${user} -d password=${secrets[user]} | cut -d'"' -f4)`;
  return `
# Sallyport is running on ${url}, with probes on ${adminUrl}
# The chains are in ${policies}. Passwords and the app secret are new at each start.

# 1. Public chain: anyone gets in.
curl -s ${url}/public/hello

# 2. Session chain: 401 without a token. Ada is an ADMIN and may delete. Bob is a USER and gets 403.
curl -s ${url}/api/orders/7; echo
ADA=${login('ada')}
curl -s -X DELETE -H "Authorization: Bearer $ADA" ${url}/api/orders/7
BOB=${login('bob')}
curl -s -X DELETE -H "Authorization: Bearer $BOB" ${url}/api/orders/7; echo

# 3. Signature chain: the app acme signs each request, and a signature works once.
export SALLYPORT_APP_SECRET=${secrets.acme}
${cli} sign GET ${url}/partner/orders --app acme --headers | curl -s -H @- ${url}/partner/orders

# In a browser, ${url}/api/orders/7 leads to the login page, ${url}/auth/login
# Log in as ada with the password ${secrets.ada}, or by SMS to +8613800000000: the code is printed here.

# Press Ctrl+C to stop.
`;
}

/** For a configuration that the guide does not describe: what was generated, as shell variables. */
export function credentials(url: string, adminUrl: string, secrets: DemoSecrets): string {
  return `
# Sallyport is running on ${url}, with probes on ${adminUrl}
# These are new at each start. SMS codes are printed here.

export GATEWAY=${url}
export ADA_PASSWORD=${secrets.ada}
export BOB_PASSWORD=${secrets.bob}
export SALLYPORT_APP_SECRET=${secrets.acme}

# Press Ctrl+C to stop.
`;
}
