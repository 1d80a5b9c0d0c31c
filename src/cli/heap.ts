import { setFlagsFromString } from 'node:v8';

/** V8 reads both at each collection, so they can be set while it runs. */
const SETTINGS = {
  // If one slow moment leaves many requests alive, V8 puts their like in the old generation from
  // then on, where each keeps a whole finished request in memory. That costs a fifth more CPU.
  'allocation-site-pretenuring': '--no-allocation-site-pretenuring',
  // With memory to spare, V8 lets garbage reach three times the live heap before it collects.
  'heap-growing-percent': '--heap-growing-percent=30',
};

/** Suits garbage collection to a gateway, in a process that is its own. Node's own options win. */
export function tuneHeap(): void {
  const given = process.execArgv.join(' ').replaceAll('_', '-');
  for (const [name, flag] of Object.entries(SETTINGS)) {
    if (!given.includes(name)) setFlagsFromString(flag);
  }
}
