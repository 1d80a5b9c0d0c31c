import fc from 'fast-check';
import t from 'tap';
import { AccessLog } from '#dist/observability/access-log.js';
import { createLogs } from '#dist/observability/log.js';

const oneOf = fc.constantFrom;
const RULES = [{ path: '/a/**' }, { path: '/a/"{id}"' }];

const exchange = fc
  .record({
    place: oneOf(['a', RULES[0]], ['a', RULES[1]], ['a', undefined], ['b', undefined]),
    outcome: oneOf('forwarded', 'allowed', 'aborted'),
    upstream: oneOf('orders', undefined),
    reason: oneOf('the conditions hold', 'the chain is public'),
    identity: fc.record({
      kind: oneOf('user', 'anonymous'),
      source: oneOf('users', 'partners'),
      subject: fc.fullUnicodeString(),
    }),
    request: fc.record({ id: fc.uuid() }).map(({ id }) => ({ id, target: '/a/1?secret' })),
    status: oneOf(200, 404),
  })
  .map(({ place: [chain, rule], ...rest }) => ({ chain, rule, ...rest }));

t.test("a line has its own request's fields, whatever came before it", async (t) => {
  const property = fc.property(fc.array(exchange, { minLength: 40 }), (exchanges) => {
    let line;
    const { log } = createLogs({ level: 'info' }, { write: (text) => (line = JSON.parse(text)) });
    const accessLog = new AccessLog(log, true);
    return exchanges.every((each) => {
      accessLog.write(each, 1);
      const { source, subject } = each.identity.kind === 'anonymous' ? {} : each.identity;
      const wanted = { source, subject, rule: each.rule?.path, requestId: each.request.id };
      return (
        line.path === '/a/1' &&
        ['chain', 'outcome', 'upstream', 'reason', 'status'].every((k) => line[k] === each[k]) &&
        Object.entries(wanted).every(([key, value]) => line[key] === value)
      );
    });
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 8, numRuns: 50 }));
});
