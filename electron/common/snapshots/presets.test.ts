import { expect, test } from 'vitest';
import { DEFAULT_TARGET_KEEP } from '../backups/target-retention';
import { presetOf, PRESETS } from './presets';
import { defaultSchedule } from './retention';

const { keep } = defaultSchedule('tank');

test.each([keep, DEFAULT_TARGET_KEEP])('%j is a year, and each preset is known again', (usual) => {
  expect(presetOf(usual, usual).name).toBe('A year');
  for (const preset of PRESETS) expect(presetOf({ ...usual, ...preset.counts }, usual)).toBe(preset);
});

test('counts that differ in any way are no preset, so that saving never rounds them to one', () => {
  expect(presetOf({ ...keep, daily: 31 }, keep)).toBeUndefined();
  expect(presetOf({ ...keep, frequent: 4 }, keep)).toBeUndefined();
  expect(presetOf({ ...DEFAULT_TARGET_KEEP, last: 50 }, DEFAULT_TARGET_KEEP)).toBeUndefined();
});
