import fc from 'fast-check';
import { expect, test } from 'vitest';
import { needsProfile, profileFor, withSandbox } from './sandbox';

test('a profile is needed only by a restricted user whose program has none', () => {
  const program = '/home/a b/electron';
  const host = { user: 1000, isRestricted: true, profiles: [profileFor('/home/a b/electron2', 1000)] };
  expect(needsProfile(program, host)).toBe(true);
  expect(needsProfile(program, { ...host, user: 0 })).toBe(false);
  expect(needsProfile(program, { ...host, isRestricted: false })).toBe(false);
  expect(needsProfile(program, { ...host, profiles: [profileFor(program, 1000)] })).toBe(false);
  const ofTheDeb = 'profile "poolbar-app" "/opt/Poolbar/poolbar-app" flags=(unconfined) {';
  expect(needsProfile('/opt/Poolbar/poolbar-app', { ...host, profiles: [ofTheDeb] })).toBe(false);
});

test('no path can become a pattern or a rule', () => {
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(...'a"\\*?{}[],@#\n é') }), (name) => {
      expect(profileFor(`/${name}`, 1000)).toMatch(
        /\nprofile [\w-]+ "\/(a|\\x[0-9a-f]{2})*" flags=\S+ \{\n {2}userns,\n\}\n$/,
      );
    }),
  );
});

test('only root keeps --no-sandbox', () => {
  expect(withSandbox(['--no-sandbox', 'a.zpool'], 1000)).toEqual(['a.zpool']);
  expect(withSandbox(['--no-sandbox'], 0)).toEqual(['--no-sandbox']);
});
