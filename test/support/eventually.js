import { setTimeout } from 'node:timers/promises';

/** Waits until `probe` gives something truthy, and returns it. The deadline only ends a hung test. */
export async function eventually(probe, deadline = 60_000) {
  const end = Date.now() + deadline;
  for (;;) {
    const result = await probe();
    if (result) return result;
    if (Date.now() > end) throw new Error(`never became true: ${probe}`);
    await setTimeout(20);
  }
}
