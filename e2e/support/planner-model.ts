import { expect } from '@playwright/test';
import { isWithin } from '../../electron/common/text';
import { matchCopies } from '../../electron/storage/backups/zfs-target/planning/match';
import { TargetModel } from '../../electron/storage/backups/zfs-target/planning/model';
import { planBackup } from '../../electron/storage/backups/zfs-target/planning/plan';
import { datasetProperties, datasetsIn } from '../../electron/zfs/datasets';
import { parseZeroEndedRows } from '../../electron/zfs/properties';
import { joinTree } from '../../electron/zfs/trees';
import { listVersions, parseDetailedVersions } from '../../electron/zfs/versions';

const STAMP = '2026-01-01-000000';

/** Both sides of a backup from tank/top to vault/copy, as ZFS has them. */
export async function readBothSides(box) {
  const listings = [
    ['zfs-properties', '-r', datasetProperties(true).join(), 'tank', 'vault'],
    listVersions(['tank', 'vault'], { recursive: true, detailed: true }),
  ];
  const [datasets, versions] = await Promise.all(listings.map((argv) => box.run('poolbar', ['exec', '--', ...argv])));
  const all = joinTree(datasetsIn(parseZeroEndedRows(datasets)), parseDetailedVersions(versions));
  const inside = (top) => all.filter(({ name }) => isWithin(name, top));
  // A top that shares no snapshot with its source any more is set aside next to the new copy.
  const setAside = all.filter(({ name }) => name.startsWith('vault/copy-aside-'));
  return { sourcePool: all[0].guid, source: inside('tank/top'), target: inside('vault/copy'), setAside };
}

/** Each copy's name, origin and snapshots. The time in the name of one that was set aside is left out. */
const shapeOf = ({ copies }, isShown) =>
  copies
    .filter(({ name }) => isWithin(name, 'vault/copy'))
    .map(({ name, originGuid, snapshots }) => {
      const held = snapshots.filter(isShown).map(({ label, guid }) => `${label}=${guid}`);
      return `${name.replace(/-aside-[\d.-]+/g, '-aside')} from ${originGuid}: ${held}`;
    })
    .sort();

/** Checks that the planner's model of the target ends as the real target did, apart from what retention removed. */
export function expectModelToBeTrue(before, after) {
  // The run saw its own new snapshots, and also the old ones that it has removed since.
  const source = after.source.map((dataset) => {
    const earlier = before.source.find(({ name }) => name === dataset.name).versions;
    const added = dataset.versions.filter(({ name }) => !earlier.some((each) => each.name === name));
    return { ...dataset, versions: [...earlier, ...added].sort((a, b) => a.txg - b.txg) };
  });
  const job = { source, chosen: source, recursive: true, sourcePool: after.sourcePool, targetRoot: 'vault/copy' };
  const [predicted, real] = [new TargetModel(before.target), new TargetModel(after.target)];
  planBackup({ ...job, stamp: STAMP, matches: matchCopies(source, before.target), unusable: new Map() }, predicted);
  const wasKept = ({ label, guid }) => !/^(backup|auto)-/.test(label) || real.holderOf(guid);
  expect(shapeOf(predicted, wasKept)).toEqual(shapeOf(real, wasKept));
}
