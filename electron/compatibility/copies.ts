import { createHash } from 'node:crypto';
import { poolOf } from '../common/zfs-names';
import type { Dataset } from '../contract/datasets';
import { passOver } from '../platform/log';
import { BACKUP_PROPERTY } from '../zfs/datasets';
import { getProperties, parsePropertyRows } from '../zfs/properties';

// What 0.1 left in copies, stream files and their sources.

/** The early builds noted only the name of a copy's source, and not the id of its pool. */
export const isUnmarkedCopyFrom = ({ backupOf, sourcePool }: Dataset, pool: string): boolean =>
  backupOf !== null && sourcePool === null && poolOf(backupOf) === pool;

/** The early builds took a target's tag from its address as typed, which another disk of the same name may share. */
export const earlyTagOf = (typedTarget: string): string =>
  createHash('sha256').update(typedTarget).digest('hex').slice(0, 6);

/** The early builds wrote a copy to a stream file with the marks that keep it read-only and unmounted. */
export async function unmarkReceivedCopies(zfs: { run(argv: string[]): Promise<string> }, top: string): Promise<void> {
  const rows = parsePropertyRows(await zfs.run(getProperties([top], [BACKUP_PROPERTY], true)));
  for (const { dataset } of rows.filter(({ source }) => source === 'received')) {
    await zfs.run(['zfs', 'inherit', BACKUP_PROPERTY, dataset]);
    await zfs.run(['zfs', 'inherit', 'readonly', dataset]);
    await zfs.run(['zfs', 'set', '-u', 'canmount=on', dataset]).catch(passOver(`Letting ${dataset} mount`));
  }
}
