import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatAddress, parseAddress, tryParseAddress } from './address';

test.each([
  ['vault/copy', { kind: 'pool', dataset: 'vault/copy' }],
  ['vault', { kind: 'pool', dataset: 'vault/docs' }],
  ['vault/12:00', { kind: 'pool', dataset: 'vault/12:00' }],
  ['our:pool/copy', { kind: 'pool', dataset: 'our:pool/copy' }],
  ['nas:pool', { kind: 'ssh', host: 'nas', dataset: 'pool/docs' }],
  ['ann@[::1]:pool/a b', { kind: 'ssh', host: 'ann@::1', dataset: 'pool/a b' }],
  ['./nas:pool', { kind: 'file', path: './nas:pool' }],
  ['/a b.zfs', { kind: 'file', path: '/a b.zfs' }],
])('the target %s', (text, address) => expect(parseAddress(text, ['our:pool'], 'tank/docs')).toEqual(address));

test.each(['', 'nas:', 'tank@snapshot', 'vault//copy', '-oProxyCommand=x:pool', 'nas:-r', 'nas:pool;ls'])(
  '"%s" is no address',
  (text) => expect(() => parseAddress(text, [])).toThrow('is not a dataset'),
);

test('an address reads the same after it was written out', () => {
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(...'ab/:@. ', '[::1]') }), (text) => {
      const address = tryParseAddress(text);
      if (address) expect(tryParseAddress(formatAddress(address))).toEqual(address);
    }),
    { examples: [['a@[::1]:b']] },
  );
});
