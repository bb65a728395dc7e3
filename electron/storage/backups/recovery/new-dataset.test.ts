import { expect, test } from 'vitest';
import { describeShortfalls } from '../../../common/backups/report-text';
import { compareWithManifest } from './new-dataset';

test('a recovery falls short wherever its newest snapshot is not the manifest’s', () => {
  const dataset = (name, ...guids) => ({
    name,
    versions: guids.map((guid) => ({ guid, label: guid, isSnapshot: true })),
  });
  const tree = [dataset('back', 'a'), dataset('back/old', 'b1'), dataset('back/empty')];
  const members = Object.entries({ '': 'a', '/old': 'b2', '/empty': 'c', '/absent': 'd', '/never': null }).map(
    ([path, guid]) => ({ path, guid }),
  );
  const rows = compareWithManifest('back', tree, { members, causes: new Map([['/empty', 'It is damaged.']]) });
  expect(rows.map(({ state }) => state)).toEqual(['recovered', 'partial', 'failed', 'failed']);
  expect(describeShortfalls(rows)).toEqual([
    'back/old came back only as it was at @b1. The backup lists it, but did not hold it.',
    'back/empty did not come back. It is damaged.',
    'back/absent did not come back. The backup lists it, but did not hold it.',
  ]);
});
