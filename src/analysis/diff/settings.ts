import { addressBeyond } from './addresses.js';
import { UPSTREAM_DOUBTS } from './forwarding.js';
import { type Change, differingKeys, type Pair, type Risk, type Side } from './model.js';
import { openingChanges } from './openings.js';

const TRUSTED = 'a trusted proxy can claim any client address, host and scheme';
const UNTRUSTED =
  "callers behind a proxy that is not trusted take its address, which a rule, an app's allowedAddresses or an upstream may admit, and their host and scheme no longer come from its forwarding headers";

/** What differs outside the policies. What may give access needs review, and the rest is named. */
export function* settingChanges(sides: Pair<Side>): Generator<Change> {
  const { before, after } = sides;
  yield* openingChanges(sides);
  yield* proxyChanges(sides);

  for (const [key, { fingerprint, risk }] of after.settings) {
    const old = before.settings.get(key);
    if (old === undefined || old.fingerprint === fingerprint) continue;
    const isWithin = risk === undefined || staysWithin(risk.extent, old.risk?.extent);
    yield changeOf(key, isWithin ? undefined : risk.doubt);
  }
  for (const [name, { settings }] of after.upstreams) {
    for (const key of differingKeys(before.upstreams.get(name)?.settings ?? settings, settings)) {
      yield changeOf(`upstreams.${name}.${key}`, UPSTREAM_DOUBTS.get(key));
    }
  }
}

function changeOf(key: string, doubt: string | undefined): Change {
  const reason = `${key} changed`;
  return doubt === undefined ? { note: reason } : { kind: 'setting', reason, doubt };
}

function staysWithin(extent: Risk['extent'], old: Risk['extent']): boolean {
  if (typeof extent === 'number') return typeof old === 'number' && extent <= old;
  return typeof old === 'object' && extent?.every((item) => old.includes(item)) === true;
}

/** Whatever the policies read, upstreams are told the address, the host and the scheme. */
function* proxyChanges({ before, after }: Pair<Side>): Generator<Change> {
  const [was, is] = [before.trustedProxies, after.trustedProxies];
  if (was.fingerprint === is.fingerprint) return;
  if (was.cidrs === undefined || is.cidrs === undefined) {
    const reason = 'trustedProxies changed, and may hold more addresses or fewer';
    yield { kind: 'setting', reason, doubt: `${TRUSTED}; ${UNTRUSTED}` };
    return;
  }
  const [gained, lost] = [addressBeyond(was.cidrs, is.cidrs), addressBeyond(is.cidrs, was.cidrs)];
  if (gained !== undefined) {
    const reason = `trustedProxies holds more addresses, such as ${gained}`;
    yield { kind: 'setting', reason, doubt: TRUSTED };
  }
  if (lost !== undefined) {
    const reason = `trustedProxies no longer holds some addresses, such as ${lost}`;
    yield { kind: 'setting', reason, doubt: UNTRUSTED };
  }
}
