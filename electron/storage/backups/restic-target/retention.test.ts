import fc from 'fast-check';
import { expect, test } from 'vitest';
import { patternFor } from './download';
import { idsIn, momentsIn, tagArguments } from './manifest';
import { chooseForgotten } from './retention';

const manifestOf = (ids) => ({ members: ids.map((id) => ({ stored: { id } })) });

test('a forgotten backup takes only the snapshots that no other names', () => {
  const known = { m1: manifestOf(['a1', 'b1']), m2: manifestOf(['a2', 'b1']) };
  const moments = [
    { id: 'm2', createdAt: 2 },
    { id: 'm1', createdAt: 1 },
  ];
  expect(chooseForgotten(moments, known, ['a2', 'cut'], { last: 1 })).toEqual({
    manifests: ['m1'],
    members: ['a1', 'cut'],
  });
  expect(chooseForgotten(moments, known, [], 'all')).toEqual({ manifests: [], members: [] });
});

test('however short the listing, no backup that stays loses a snapshot, and the newest listed one stays', () => {
  const backup = fc.record({ ids: fc.subarray([...'abcdef']), isListed: fc.boolean() });
  fc.assert(
    fc.property(fc.array(backup), fc.subarray([...'abcxyz']), fc.nat(3), (backups, loose, last) => {
      const known = Object.fromEntries(backups.map(({ ids }, at) => [`m${at}`, manifestOf(ids)]));
      const moments = backups.flatMap(({ isListed }, at) => (isListed ? { id: `m${at}`, createdAt: -at } : []));
      const { manifests, members } = chooseForgotten(moments, known, loose, { last });
      const staying = Object.entries(known).flatMap(([id, manifest]) =>
        manifests.includes(id) ? [] : idsIn(manifest),
      );
      expect(members.filter((id) => staying.includes(id))).toEqual([]);
      expect(manifests).not.toContain(moments[0]?.id);
    }),
  );
});

test('a backup’s tags give back any name, and other programs’ snapshots are no backups', () => {
  fc.assert(
    fc.property(fc.string({ minLength: 1, unit: 'grapheme' }), (original) => {
      const tags = tagArguments({ series: 's', number: 1, moment: 'm', time: 5, of: original }).filter(
        (word) => word !== '--tag',
      );
      expect(tags.join('')).not.toMatch(/[,"\s]/);
      const snapshots = [
        { id: '0123456789', hostname: 'h', tags },
        { id: 'theirs', hostname: 'h', tags: ['poolbar', 'poolbar-of=100%'] },
      ];
      expect(momentsIn(snapshots)).toMatchObject([{ id: '01234567', original }]);
    }),
  );
});

test('a path is asked for as itself, not as a pattern', () => {
  expect(patternFor('tank/[a]*?\\b')).toBe('/tank/\\[a]\\*\\?\\\\b');
});
