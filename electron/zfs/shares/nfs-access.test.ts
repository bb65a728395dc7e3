import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseAddress, parseNetwork } from './networks';
import { admits, exportLine, LOOPBACK_IN_GUEST, parseNfsAccess } from './nfs-access';

const lineOf = (value, path = '/mnt/tank') => exportLine(path, parseNfsAccess(value), { uid: 1000, gid: 100 });

/** What the exports line gives a client, by every entry that holds its address. */
const grantsTo = (value, address) =>
  [...lineOf(value).matchAll(/ (\S+?)\((ro|rw),/g)].flatMap(([, client, access]) => {
    const { first, last } = parseNetwork(client === '*' ? '0.0.0.0/0' : client);
    return first <= parseAddress(address) && parseAddress(address) <= last ? access : [];
  });

test.each([
  ['on', '192.168.1.5', ['rw']],
  ['ro', LOOPBACK_IN_GUEST, ['ro']],
  ['rw=@192.168.1.0/24', '192.168.1.5', ['rw']],
  ['rw=@192.168.1.0/255.255.255.0', '192.168.2.5', []],
  ['rw=@192.168.1.0/24', LOOPBACK_IN_GUEST, []],
  ['rw=@10.0.0.0/8', LOOPBACK_IN_GUEST, []],
  ['rw=127.0.0.1', LOOPBACK_IN_GUEST, ['rw']],
  ['ro,rw=192.168.1.5:192.168.1.6', '192.168.1.6', ['rw']],
  ['rw,ro=192.168.1.5', '192.168.1.5', ['ro']],
  ['rw,ro', '192.168.1.5', ['ro']],
])('sharenfs=%s gives %s %j', (value, address, grants) => {
  expect(grantsTo(value, address)).toEqual(grants);
  expect(admits(parseNfsAccess(value), address)).toBe(grants.length > 0);
});

test.each([
  'rw=nas.local',
  'rw=',
  'rw=192.168.1.5:',
  'rw=@192.168.1.5/24',
  'rw=010.0.0.1',
  'rw=192.168.*',
  'rw=[::1]',
  'rw=1.2.3.4/33',
  'rw=1.2.3.4 *(rw)',
  'rw\n/ *(rw)',
  'rw,no_root_squash',
  'rw,sec=krb5p',
  'rw,fsid=0',
  'insecure',
  `rw=${LOOPBACK_IN_GUEST}`,
])('sharenfs=%j is refused', (value) => {
  expect(() => parseNfsAccess(value)).toThrow('can’t honour');
});

test('a client gets what its narrowest rule says, from one entry, and nothing without a rule', () => {
  const rule = fc.record({ access: fc.constantFrom('ro', 'rw'), bits: fc.nat(8), at: fc.nat(255) });
  fc.assert(
    fc.property(fc.array(rule, { minLength: 1, maxLength: 6 }), fc.nat(255), (rules, host) => {
      const value = rules.map(({ access, bits, at }) => `${access}=@192.168.1.${(at >> bits) << bits}/${32 - bits}`);
      const [narrowest] = rules
        .filter(({ bits, at }) => at >> bits === host >> bits)
        .sort((a, b) => a.bits - b.bits || a.access.localeCompare(b.access));
      expect(grantsTo(value.join(), `192.168.1.${host}`)).toEqual(narrowest ? [narrowest.access] : []);
    }),
  );
});

test('a path stays one word of one line, and every client acts as the user', () => {
  expect(lineOf('on', '/mnt/a b\n/ *(rw) #"')).toMatch(
    /^\S+ \*\(rw,\S*,secure,all_squash,anonuid=1000,anongid=100\)\n$/,
  );
});
