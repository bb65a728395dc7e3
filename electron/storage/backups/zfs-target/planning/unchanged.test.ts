import { expect, test } from 'vitest';
import { stayedUnchanged } from '../../backup-snapshot';
import { bookmarkLabel } from '../../source';
import { findUnchanged } from './unchanged';

const TAG = 'abcdef';
const snapshot = (guid) => ({ guid, label: guid, txg: Number(guid), isSnapshot: true });
const base = (guid) => ({ ...snapshot(guid), label: bookmarkLabel(TAG, guid), isSnapshot: false });
const PLAIN = { written: 0, encryptionRoot: null, salt: null };
const ENCRYPTED = { encryptionRoot: 'top/child', salt: '7' };

function sourceWith(child) {
  const tree = [
    { ...PLAIN, name: 'top', versions: [snapshot('1'), base('1')] },
    { ...PLAIN, name: 'top/child', guid: '9', versions: [snapshot('2'), base('2')], ...child },
  ];
  return { tree, chosen: tree };
}

test.each([
  ['nothing has changed', {}, {}, true],
  ['its newest snapshot is a schedule’s, and is sent now', { versions: [base('2'), snapshot('3')] }, {}, true],
  ['its passphrase is the same', ENCRYPTED, ENCRYPTED, true],
  ['it was written to', { written: 1 }, {}, false],
  ['it has no copy', {}, { versions: [] }, false],
  ['it has only a bookmark', { versions: [base('2')] }, {}, false],
  ['a bookmark is newer than its snapshot', { versions: [snapshot('2'), base('2'), base('3')] }, {}, false],
  ['another tool sent its snapshot', { versions: [snapshot('2')] }, {}, false],
  ['its passphrase has changed', { ...ENCRYPTED, salt: '8' }, ENCRYPTED, false],
  ['a change of its key would not show', { ...ENCRYPTED, salt: null }, { ...ENCRYPTED, salt: null }, false],
])('whether a dataset is skipped when %s', (_, child, copy, isSkipped) => {
  const target = [
    { ...PLAIN, name: 'copy', versions: [snapshot('1')] },
    { ...PLAIN, name: 'copy/child', versions: [snapshot('2')], ...copy },
  ];
  expect([...findUnchanged(sourceWith(child), target, TAG)]).toEqual(isSkipped ? ['top/child'] : []);
});

test('a skipped dataset that changes before the snapshot is noticed', () => {
  const stayed = (change) => stayedUnchanged(new Set(['top/child']), sourceWith({}), sourceWith(change));
  expect([{}, { written: 1 }, { salt: '8' }, { guid: '10' }, { name: 'top/other' }].map(stayed)).toEqual([
    true,
    ...Array(4).fill(false),
  ]);
});
