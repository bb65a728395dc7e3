import { PARTIAL_PROPERTY } from '../../../common/backups/folders';
import { lines } from '../../../common/text';
import type { Zfs } from '../../zfs';

/** What the user should know before they rely on some snapshots. */
export async function partialNotes(zfs: Zfs, snapshots: readonly string[]): Promise<string[]> {
  if (snapshots.length === 0) return [];
  const get = ['zfs', 'get', '-Hs', 'local,received', '-o', 'value', PARTIAL_PROPERTY];
  return [...new Set(lines(await zfs.run([...get, ...new Set(snapshots)])))];
}
