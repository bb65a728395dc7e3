import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { PoolbarError } from '../../common/errors';
import { isWithin, lastSegment } from '../../common/text';
import type { Params } from '../../contract/requests';
import { runOnHost } from '../../host/run';
import { stateFolder } from '../../platform/locations';
import type { TreeNeeds } from './listing';
import { originOf } from './moments';
import { restoreOnHost } from './restore-on-host';
import { cutIntoPieces } from './restore-pieces';
import { branchesIn } from './tree';

/** The copies that were made for other programs to read. */
const exposedFolder = (): string => join(stateFolder(), 'opened');

export const removeExposed = (): Promise<void> => rm(exposedFolder(), { recursive: true, force: true });

/** A path that other programs can read an old file from: in its snapshot's folder, or else as a read-only copy. */
export async function expose(needs: TreeNeeds, request: Params<'moment.expose'>, signal: AbortSignal): Promise<string> {
  const { pool, path } = request;
  const tree = await needs.trees.recent(pool, request.moment);
  const moment = await needs.trees.moment(tree, request.moment);
  const origin = originOf(tree, moment, path);
  if (origin.kind === 'snapshot' && origin.location.path !== '' && branchesIn(tree, path).length === 0) {
    const { branch, series, label } = origin.member;
    const folder = series.inBackup ? null : branch.mountedAt;
    const isOnHost = folder && needs.mounts.host.active.some((mount) => isWithin(folder, mount.path));
    if (isOnHost) return join(folder, '.zfs/snapshot', label, origin.location.path);
  }
  await mkdir(exposedFolder(), { recursive: true, mode: 0o700 });
  const destination = join(await mkdtemp(join(exposedFolder(), 'copy-')), lastSegment(path) || pool);
  const { pieces, skipped } = cutIntoPieces(tree, { moment, path, destination }, { datasets: [], mounts: [] }, false);
  if (skipped[0])
    throw new PoolbarError(
      'missing',
      `A part of ${lastSegment(destination)} can’t be read. Restore it instead.`,
      skipped.join('\n'),
    );
  await restoreOnHost(needs, pieces, destination, signal);
  // Folders stay writable, so that the copies can be removed.
  await runOnHost('find', [
    destination,
    '-type',
    'd',
    '-exec',
    'chmod',
    'u+w',
    '{}',
    '+',
    '-o',
    '-type',
    'f',
    '-exec',
    'chmod',
    'a-w',
    '{}',
    '+',
  ]);
  return destination;
}
