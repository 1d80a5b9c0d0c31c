import { BlockList } from 'node:net';
import fc from 'fast-check';
import t from 'tap';
import { addressMatcher, cidr, normaliseAddress, normaliseHost } from '#dist/core/address.js';

t.test('an address has one spelling', async (t) => {
  for (const ip of ['10.0.0.1', '::ffff:10.0.0.1', '::FFFF:a00:1', '0:0:0:0:0:ffff:0a00:0001']) {
    t.equal(normaliseAddress(ip), '10.0.0.1', ip);
  }
  t.equal(normaliseAddress('2001:DB8:0::1'), '2001:db8::1');
  t.equal(normaliseAddress('fe80::1%eth0'), 'fe80::1');
  t.equal(normaliseAddress('not:one'), 'not:one');
});

t.test('a network is an address with an optional prefix length that fits', async (t) => {
  for (const good of ['10.0.0.1', '0.0.0.0/0', '::1', 'fd00::/8', '::ffff:10.0.0.0/104']) {
    t.ok(cidr.safeParse(good).success, good);
  }
  for (const bad of ['10.0.0', '10.0.0.0/33', '10.0.0.0/', '::/129', 'a.test', '010.0.0.1']) {
    t.notOk(cidr.safeParse(bad).success, bad);
  }
});

t.test('networks hold addresses of their own family, mapped ones counting as IPv4', async (t) => {
  t.ok(addressMatcher(['10.0.0.0/8'])('::ffff:10.2.3.4'));
  t.ok(addressMatcher(['::ffff:10.0.0.0/104'])('10.2.3.4'));
  t.ok(addressMatcher(['fd00::/8'])('fd12::1'));
  t.notOk(addressMatcher(['fd00::/8'])('fe12::1'));
  t.notOk(addressMatcher(['::/0'])('10.0.0.1'));
  t.notOk(addressMatcher([])('10.0.0.1'));
  for (const ip of ['::1', '', 'unknown', '1.2.3.256']) t.notOk(addressMatcher(['0.0.0.0/0'])(ip));
});

t.test("IPv4 matching agrees with Node's", async (t) => {
  const agrees = (base, bits, ip) => {
    const list = new BlockList();
    list.addSubnet(base, bits);
    return [ip, base].every((a) => addressMatcher([`${base}/${bits}`])(a) === list.check(a));
  };
  t.doesNotThrow(() =>
    fc.assert(fc.property(fc.ipV4(), fc.nat(32), fc.ipV4(), agrees), { seed: 1, numRuns: 500 }),
  );
});

t.test('a host loses its case, port and final dot', async (t) => {
  t.equal(normaliseHost('API.Example.com.:8443'), 'api.example.com');
  t.equal(normaliseHost('[2001:DB8:0::1]:80'), '[2001:db8::1]');
  t.equal(normaliseHost(''), '');
});
