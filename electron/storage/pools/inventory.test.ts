import { expect, test } from 'vitest';
import { isWithin } from '../../common/text';
import { changedByEvent } from '../../zfs/changes';
import { readDatasets } from './inventory';

const NAMES = ['tank', 'tank/a', 'tank/a/inner', 'tank/b'];

/** The datasets after an event, each with a star if ZFS was asked about it again. */
async function after(event, dataset, existing = NAMES) {
  const existingDatasets = async (names, { recursive = false } = {}) =>
    existing
      .filter((name) => names.some((each) => (recursive ? isWithin(name, each) : name === each)))
      .map((name) => ({ name, mark: '*' }));
  const catalog = { existingDatasets, datasets: (...roots) => existingDatasets(roots, { recursive: true }) };
  const needs = { devices: { pools: [{ guid: '1', name: 'tank', health: 'ONLINE' }] }, zfs: { catalog } };
  const changed = changedByEvent({ fields: { history_internal_name: `"${event}"`, history_dsname: `"${dataset}"` } });
  const read = await readDatasets(needs, new Map([['1', NAMES.map((name) => ({ name, mark: '' }))]]), changed);
  return read
    .get('1')
    .map(({ name, mark }) => name + mark)
    .join(' ');
}

test('an event in one dataset has only that one read again, and those whose numbers follow it', async () => {
  expect(await after('snapshot', 'tank/a@one')).toBe('tank* tank/a* tank/a/inner tank/b');
  expect(await after('set', 'tank/a')).toBe('tank* tank/a* tank/a/inner* tank/b');
  expect(await after('destroy', 'tank/b', NAMES.slice(0, 3))).toBe('tank* tank/a tank/a/inner');
  expect(await after('rename', 'tank/a')).toBe('tank* tank/a* tank/a/inner* tank/b*');
});
