import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { addressRule } from '#lib/sources/url/address-rules.js';

// The rule is a pure function: nothing here opens a connection.
const isAllowed = addressRule();

test.each([
  ...['0.0.0.0', '127.0.0.1', '127.9.9.9', '10.0.0.1', '172.31.255.255', '192.168.0.1', '169.254.0.1'],
  ...['100.64.0.1', '198.18.0.1', '192.0.0.1', '224.0.0.1', '255.255.255.255', '168.63.129.16'],
  ...[
    '::',
    '::1',
    'fe80::1',
    'fe80::1%eth0',
    'fc00::1',
    'fec0::1',
    'ff02::1',
    '::7f00:1',
    '2002:7f00:1::',
    '2001::1',
  ],
  ...['', 'localhost', '0x7f.1', '2130706433'],
])('%j is refused', (address) => {
  expect(isAllowed(address)).toBe(false);
});

test.each(['93.184.215.14', '172.32.0.1', '100.128.0.1', '2606:2800:21f::1'])('%s is public', (address) => {
  expect(isAllowed(address)).toBe(true);
});

test('mapped and NAT64 forms are judged as the IPv4 address that they reach', () => {
  const property = fc.property(fc.ipV4(), fc.constantFrom('::ffff:', '64:ff9b::'), (address, prefix) => {
    expect(isAllowed(prefix + address)).toBe(isAllowed(address));
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test('`allow` opens what it names and no more', () => {
  const rule = addressRule(['10.1.0.0/16', '127.0.0.1', 'fd00::/64']);
  expect(['10.1.2.3', '::ffff:10.1.2.3', '127.0.0.1', 'fd00::5'].map(rule)).not.toContain(false);
  expect(['10.2.0.0', '127.0.0.2', '::1', 'fd00:1::5'].map(rule)).not.toContain(true);
});

test.each(['intranet', '10.0.0.0/33', '10.1', '010.0.0.1', ''])('`allow` cannot hold %j', (entry) => {
  expect(() => addressRule([entry])).toThrow(/urlSources\.allow/);
});
