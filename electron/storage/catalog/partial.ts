import { PARTIAL_PROPERTY } from '../../common/backups/folders';
import type { Runner } from '../../vm/process';
import { parsePropertyRows, propertyColumns } from '../../zfs/properties';
import { listEach } from './listings';

/** What the runs that made some snapshots lacked, by the snapshots' names. One that is whole, or gone, is left out. */
export async function readPartialMarks(runner: Runner, snapshots: readonly string[]): Promise<Map<string, string>> {
  const get = ['zfs', 'get', '-Hp', ...propertyColumns([PARTIAL_PROPERTY])];
  const listing = await listEach(runner, [...new Set(snapshots)], (some) => [...get, ...some]);
  const own = parsePropertyRows(listing).filter(({ source }) => source === 'local' || source === 'received');
  return new Map(own.map(({ dataset, value }) => [dataset, value]));
}

/** What the user should know before they rely on some snapshots. */
export const partialNotes = async (runner: Runner, snapshots: readonly string[]): Promise<string[]> => [
  ...new Set((await readPartialMarks(runner, snapshots)).values()),
];
