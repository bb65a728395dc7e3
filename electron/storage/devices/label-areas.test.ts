import { expect, test } from 'vitest';
import type { Label } from '../../zfs/formats/label';
import { hasOnlyRefusedLabels } from './label-areas';

const label = (guid: string, changes: Partial<Label> = {}): Label => ({
  ...{ guid, poolName: 'tank', poolGuid: '1', state: 'active', isProvisional: false },
  ...{ isFileVdev: false, blockSize: 4096, partition: null, missingBytes: 0, ...changes },
});
const refused = label('new', { isProvisional: true });
const spare = label('spare', { state: 'spare' });

test.each<[string, Label[], Label[], boolean]>([
  ['a blank device that was labelled', [], [refused], true],
  ['one that was only partitioned', [], [], true],
  ['one whose old label was overwritten by force', [label('old')], [refused], true],
  ['a spare that was not added', [], [spare], true],
  ['one that a pool has written to', [], [label('new')], false],
  ['one that still has its old label', [label('old')], [label('old'), refused], false],
  ['one that was a spare before', [spare], [spare], false],
])('%s', (_, before, now, isUndone) => {
  expect(hasOnlyRefusedLabels(before, now)).toBe(isUndone);
});
