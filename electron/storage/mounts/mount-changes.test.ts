import { expect, test } from 'vitest';
import { mountChanges, wantedMounts } from './mount-changes';

const inGuest = [
  { dataset: 'tank', path: '/mnt/tank' },
  { dataset: 'tank/child', path: '/mnt/tank/child' },
  { dataset: 'tank/apart', path: '/mnt/apart' },
];
const wishes = { inGuest, automatic: true, requested: [], isWithdrawn: () => false };
const paths = (changes) => wantedMounts({ ...wishes, ...changes }).map(({ path }) => path);

test('the host mounts each dataset that lies in no other', () => {
  expect(paths({})).toEqual(['/mnt/tank', '/mnt/apart']);
});

test('a folder that was asked for is mounted while the guest has its dataset, even with mounts off', () => {
  const requested = [
    { dataset: 'tank/child', path: '/home/me/view' },
    { dataset: 'tank/locked', path: '/home/me/safe' },
  ];
  expect(wantedMounts({ ...wishes, automatic: false, requested })).toEqual([
    { dataset: 'tank/child', path: '/home/me/view', guestPath: '/mnt/tank/child' },
  ]);
});

test('what a command has withdrawn stays away', () => {
  expect(paths({ isWithdrawn: (dataset) => dataset === 'tank' })).toEqual(['/mnt/apart']);
});

const [tank, apart] = wantedMounts(wishes);
const renamed = { ...tank, dataset: 'other' };
test.each([
  ['nothing changed', [tank], [tank], [], { drop: [], add: [] }],
  ['one came and one went', [apart], [tank], [], { drop: [tank], add: [apart] }],
  ['one broke', [tank, apart], [tank, apart], [tank], { drop: [tank], add: [tank] }],
  ['another dataset took the folder', [renamed], [tank], [], { drop: [tank], add: [renamed] }],
])('what to drop and add when %s', (_, wanted, active, broken, changes) => {
  expect(mountChanges(wanted, active, broken)).toEqual(changes);
});
