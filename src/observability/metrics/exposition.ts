import { setImmediate } from 'node:timers/promises';
import { collectDefaultMetrics, Registry, type Metric } from 'prom-client';
import type { Family } from './family.js';

// The library's watches on the event loop and the collector cannot be stopped, so a process has one set.
const ofTheProcess = new Registry();
collectDefaultMetrics({ register: ofTheProcess });
// Gauges that are named like counters, which promtool refuses. Each is the sum of another metric.
for (const what of ['handles', 'requests', 'resources']) {
  ofTheProcess.removeSingleMetric(`nodejs_active_${what}_total`);
}

/** A scrape, in Prometheus' text format. Requests are served between one metric and the next. */
export async function expose(...sources: Iterable<Family>[]): Promise<string> {
  const registry = new Registry();
  const parts: string[] = [];
  for (const families of sources) {
    for (const family of families) {
      // A registry prints whatever has `get`. The library's own histogram cannot be given counts.
      registry.registerMetric({ name: family.name, get: () => family } as unknown as Metric);
      parts.push(await registry.getSingleMetricAsString(family.name));
      await setImmediate();
    }
  }
  return [...parts, await ofTheProcess.metrics()].join('\n\n');
}
