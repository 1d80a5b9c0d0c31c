import t from 'tap';
import { KeyFile } from '#dist/state/key-file.js';
import { MemoryCounters } from '#dist/state/memory/counters.js';
import { MemoryKeys } from '#dist/state/memory/keys.js';
import { MemoryNonces } from '#dist/state/memory/nonces.js';
import { MemoryTickets } from '#dist/state/memory/tickets.js';
import { scratchFolder } from '../support/files.js';
import { counterContract, keyContract, nonceContract, ticketContract } from './contracts.js';

const shared = (create) => (_t, options) => ({ stores: Array(2).fill(create(options)) });
const nonces = shared(({ capacity, clock }) => new MemoryNonces(capacity, clock));
const counters = shared(({ capacity, clock }) => new MemoryCounters(capacity, clock));
const tickets = shared(({ clock }) => new MemoryTickets(clock));
const keys = shared(() => new MemoryKeys());

function keyFiles(t) {
  const folder = scratchFolder(t);
  const stores = [new KeyFile(folder), new KeyFile(folder)];
  t.teardown(() => stores.forEach((store) => store.close()));
  return { stores };
}

t.test('nonces in memory', (t) => nonceContract(t, nonces));
t.test('counters in memory', (t) => counterContract(t, counters));
t.test('tickets in memory', (t) => ticketContract(t, tickets));
t.test('keys in memory', (t) => keyContract(t, keys, { isShared: false }));
t.test('keys in a file', (t) => keyContract(t, keyFiles));
