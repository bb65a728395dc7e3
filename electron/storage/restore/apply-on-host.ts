import { lstat, mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { toBytes } from '../../common/bytes';
import { ifMissing, PoolbarError } from '../../common/errors';
import { below } from '../../common/text';
import { explained } from '../../host/files/errors';
import { move } from '../../host/files/move';
import { STAGING_PURPOSE, type BrowsingNeeds } from '../history/read-files';
import type { Staging } from '../staging/staging';
import type { DatasetPart } from './split-by-dataset';
import { applySidecars, joinResults, unpack, type HostResult } from './unpack';

export interface HostRestoreNeeds extends BrowsingNeeds {
  staging: Staging;
}

/** Outside a pool no snapshot could undo it, so nothing is ever replaced. */
export async function checkIsFreeOnHost(destination: string): Promise<void> {
  if (!(await explained(destination, lstat(toBytes(destination)).catch(ifMissing(null))))) return;
  throw new PoolbarError('refused', `${destination} exists and is not in a pool, so replacing it could not be undone.`);
}

/** The folder of a dataset inside the copy. Its parent's snapshot may have had a link there. */
async function makeFolderIn(staging: string, inner: string): Promise<string> {
  let folder = staging;
  for (const name of inner.split('/')) {
    folder = join(folder, name);
    const found = await lstat(toBytes(folder)).catch(ifMissing(null));
    if (found && !found.isDirectory())
      throw new PoolbarError('refused', `A file is in the place of the dataset at ${inner}.`);
    if (!found) await mkdir(toBytes(folder));
  }
  return folder;
}

/** `parts` all go into `destination`, outermost first. */
export async function restoreOnHost(
  needs: HostRestoreNeeds,
  parts: readonly DatasetPart[],
  destination: string,
  signal: AbortSignal,
): Promise<HostResult> {
  const parent = dirname(destination);
  await explained(parent, lstat(toBytes(parent)));
  const results: HostResult[] = [];
  await needs.staging.run(async (stage) => {
    const staging = stage.hostPath(parent, STAGING_PURPOSE);
    await explained(parent, mkdir(toBytes(staging), 0o700));
    for (const part of parts) {
      const asContents = part.destination !== destination;
      const into = asContents ? await makeFolderIn(staging, `copy/${below(part.destination, destination)}`) : staging;
      const unpacking = { into, paths: asContents ? [''] : undefined, destination: part.destination, signal };
      results.push(await unpack(needs, part.from, unpacking));
    }
    results.push(await applySidecars(staging, destination));
    await checkIsFreeOnHost(destination);
    await explained(destination, move(join(staging, 'copy'), destination));
  });
  return joinResults(results);
}
