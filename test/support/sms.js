import { eventually } from './eventually.js';
import { echoUpstream } from './http.js';

/** A webhook that receives the gateway's texts. `next` waits for one that was not taken yet. */
export async function smsInbox(t) {
  const { url, requests } = await echoUpstream(t);
  let taken = 0;
  return {
    requests,
    sender: { type: 'webhook', url: `${url}/sms` },
    next: async () => JSON.parse((await eventually(() => requests[taken]), requests[taken++]).body),
  };
}
