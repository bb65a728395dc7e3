import { expect, test } from 'vitest';
import { shortageOf, spaceOf } from './space';

const NOTHING = { used: 0, referenced: 0, usedBySnapshots: 0, usedByRefreservation: 0 };
const NO_LIMITS = { quota: 0, refquota: 0, reservation: 0, refreservation: 0 };
const poolOf = (...datasets) => ({
  datasets: datasets.map((each, at) => ({ name: at ? `tank/${at}` : 'tank', ...NOTHING, ...NO_LIMITS, ...each })),
});

test.each([
  ['room', [{ used: 80, available: 20 }], undefined],
  ['files', [{ used: 95, available: 5 }], null],
  ['files, below a quota that is larger than the pool', [{ used: 95, available: 5, quota: 200 }], null],
  ['files, beside a small reservation', [{ used: 92, available: 8 }, { reservation: 4 }], null],
  [
    'files that fill their reservation',
    [
      { used: 95, available: 5 },
      { used: 90, reservation: 90 },
    ],
    null,
  ],
  [
    'a reservation',
    [
      { used: 95, available: 5 },
      { used: 10, reservation: 90 },
    ],
    'reservation',
  ],
  [
    'a thick volume',
    [
      { used: 95, available: 5 },
      { used: 90, usedByRefreservation: 85 },
    ],
    'refreservation',
  ],
  [
    'the refreservation of the top, which it can use',
    [{ used: 950, available: 100, usedByRefreservation: 900 }],
    undefined,
  ],
  ['a quota', [{ used: 19, available: 1, quota: 20 }], 'quota'],
  ['a refquota', [{ used: 70, referenced: 19, available: 1, refquota: 20 }], 'refquota'],
  [
    'a refquota with room, above large children',
    [{ used: 900, referenced: 1, available: 19, refquota: 20 }],
    undefined,
  ],
])('the cause of little space: %s', (_, datasets, property) => {
  const limit = shortageOf(poolOf(...datasets))?.limit;
  expect(limit && limit.property).toBe(property);
});

test('a reservation inside another counts once, and not as data', () => {
  const pool = poolOf({ used: 60, available: 40 }, { used: 30, reservation: 50 }, { used: 5, reservation: 30 });
  expect(spaceOf(pool)).toEqual({ data: 15, snapshots: 0, reserved: 45, free: 40, total: 100 });
});
