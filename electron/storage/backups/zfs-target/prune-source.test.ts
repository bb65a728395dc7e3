import { expect, test } from 'vitest';
import { backupLabel } from '../../../common/backups/labels';
import { bookmarkLabel } from '../source';
import { unneededVersions } from './prune-source';

const [OURS, EARLIER, OTHER] = ['aaaaaa', 'bbbbbb', 'cccccc'];
const snapshot = (guid, tag) => ({ guid, label: tag ? backupLabel(tag) : 'mine', isSnapshot: true });
const bookmark = (guid, tag) => ({ guid, label: tag ? bookmarkLabel(tag, guid) : 'mine', isSnapshot: false });
const both = (guid, tag) => [snapshot(guid, tag), bookmark(guid, tag)];

function unneeded(versions, { halfSent = [], ...bases }) {
  const found = unneededVersions(versions, { tag: OURS, earlierTag: EARLIER, halfSent: new Set(halfSent), ...bases });
  return found.map(({ guid, isSnapshot }) => `${isSnapshot ? '@' : '#'}${guid}`).join(' ');
}

test.each([
  ['the earlier base goes', [...both('1', OURS), ...both('2', OURS)], { base: '2' }, '@1 #1'],
  ['a failed try goes, and the base stays', [...both('1', OURS), ...both('2', OURS)], { base: '1' }, '@2 #2'],
  ['a half-sent snapshot stays', [...both('1', OURS), ...both('2', OURS)], { base: '1', halfSent: ['2'] }, ''],
  ['the user’s and another target’s stay', [...both('1'), ...both('2', OTHER), ...both('3', OURS)], { base: '3' }, ''],
  ['a snapshot that another job builds on stays', [...both('1', OURS), bookmark('1', OTHER)], { base: '2' }, '#1'],
  [
    'of an earlier release’s, only the base that the run began from goes',
    [...both('1', EARLIER), ...both('2', EARLIER)],
    { startedFrom: '2', base: '3' },
    '@2 #2',
  ],
])('%s', (_, versions, state, expected) => expect(unneeded(versions, state)).toBe(expected));
