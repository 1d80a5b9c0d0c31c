import { send } from './http.js';

/** The values of a scrape by series, such as `sallyport_reloads_total{result="failed"}`. */
export async function scrape({ adminUrl }) {
  const { text } = await send(adminUrl, '/metrics');
  const samples = [...text.matchAll(/^(\w.*) (\S+)$/gm)];
  return Object.fromEntries(samples.map(([, series, value]) => [series, Number(value)]));
}
