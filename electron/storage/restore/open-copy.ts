import { mkdir, mkdtemp } from 'node:fs/promises';
import { isAbsolute, join } from 'node:path';
import { isUtf8 } from '../../common/bytes';
import { PoolbarError } from '../../common/errors';
import { isLongPath } from '../../common/long-paths';
import { isWithin, lastSegment } from '../../common/text';
import type { Params } from '../../contract/requests';
import { runOnHost } from '../../host/exec';
import { exists } from '../../host/files/io';
import { stateFolder } from '../../platform/locations';
import { branchesIn } from '../history/layout';
import type { TreeNeeds } from '../history/list-folder';
import { originOf } from '../history/moments';
import { restoreOnHost, type HostRestoreNeeds } from './apply-on-host';
import { splitByDataset } from './split-by-dataset';

/** find's -execdir, which a long path needs, refuses a PATH with a relative folder in it. */
const SYSTEM_PATH = (process.env.PATH ?? '/usr/bin:/bin').split(':').filter(isAbsolute).join(':');

/** The copies that were made for other programs to read. */
const exposedFolder = (): string => join(stateFolder(), 'opened');

/** Node's own `rm` fails at a path that is long. */
export async function removeExposed(): Promise<void> {
  if (await exists(exposedFolder())) await runOnHost('rm', ['-rf', exposedFolder()]);
}

/** A path that other programs can read an old file from: in its snapshot's folder, or else as a read-only copy. */
export async function expose(
  needs: TreeNeeds & HostRestoreNeeds,
  request: Params<'moment.expose'>,
  signal: AbortSignal,
): Promise<string> {
  const { pool, path } = request;
  const tree = await needs.timelines.recent(pool, request.moment);
  const moment = await needs.timelines.moment(tree, request.moment);
  const origin = originOf(tree, moment, path);
  if (origin.kind === 'snapshot' && origin.location.path !== '' && branchesIn(tree, path).length === 0) {
    const { branch, series, label } = origin.member;
    const folder = series.inBackup ? null : branch.mountedAt;
    const isOnHost = folder && needs.mounts.host.active.some((mount) => isWithin(folder, mount.path));
    // The desktop can't hand another program a path that is long, or not UTF-8.
    if (isOnHost && isUtf8(path) && !isLongPath(path))
      return join(folder, '.zfs/snapshot', label, origin.location.path);
  }
  return exposeCopy(lastSegment(path || pool), async (destination) => {
    const { parts, skipped } = splitByDataset(
      tree,
      { moment, path, destination },
      { datasets: [], mounts: [], spellings: new Map() },
      false,
    );
    if (skipped.length === 0) skipped.push(...(await restoreOnHost(needs, parts, destination, signal)).skipped);
    if (skipped.length > 0)
      throw new PoolbarError(
        'missing',
        `A part of ${lastSegment(destination)} can’t be read. Restore it instead.`,
        skipped.join('\n'),
      );
  });
}

/** Has `fill` make a copy of a file or folder at a new path, and makes its files read-only. Returns that path. */
export async function exposeCopy(name: string, fill: (destination: string) => Promise<void>): Promise<string> {
  await mkdir(exposedFolder(), { recursive: true, mode: 0o700 });
  const plainName = [...name].map((letter) => (isUtf8(letter) ? letter : '_')).join('');
  const destination = join(await mkdtemp(join(exposedFolder(), 'copy-')), plainName);
  await fill(destination);
  // Folders stay writable, so that the copies can be removed.
  const chmod = (type: string, mode: string): string[] => ['-type', type, '-execdir', 'chmod', mode, '{}', '+'];
  await runOnHost('find', [destination, ...chmod('d', 'u+w'), '-o', ...chmod('f', 'a-w')], { PATH: SYSTEM_PATH });
  return destination;
}
