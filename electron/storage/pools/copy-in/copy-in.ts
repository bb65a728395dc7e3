import { chmod, lstat, mkdir, rename } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { oneAtATime, sleep } from '../../../common/async';
import { toBytes } from '../../../common/bytes';
import { curableBy, errnoOf, ifMissing, PoolbarError } from '../../../common/errors';
import { withEnding } from '../../../common/file-names';
import { formatSize } from '../../../common/format';
import { count } from '../../../common/text';
import { copyTree } from '../../../host/files/copy-tree';
import { explained } from '../../../host/files/errors';
import { isTaken } from '../../../host/files/io';
import { sizeOfTrees } from '../../../host/files/tree-size';
import { log, passOver } from '../../../platform/log';
import type { Report } from '../../../platform/state-file';
import type { Mounts } from '../../mounts/mounts';
import type { Staging } from '../../staging/staging';
import type { Zfs } from '../../zfs';
import { checkIsNoCopy } from '../copies';
import { availableIn, planCopy } from './copy-size';

export interface CopyInNeeds {
  mounts: Mounts;
  zfs: Zfs;
  staging: Staging;
  report: Report;
}

export interface CopyProgress {
  signal: AbortSignal;
  report(done: number, total: number): void;
}

const MEASURE_EVERY_MS = 700;
const MAX_NAMED = 5;
const OWNER_MAY_WRITE = 0o200;

/** Two copies must not both find one name free. */
const placeInTurn = oneAtATime();

/** A name that is taken gets a number, as in Finder. */
async function freePath(folder: string, name: string): Promise<string> {
  let path = join(folder, name);
  for (let number = 2; await isTaken(path); number++) path = join(folder, withEnding(name, ` ${number}`));
  return path;
}

const isRefusedName = (error: unknown): boolean => ['EILSEQ', 'ENAMETOOLONG'].includes(errnoOf(error) ?? '');

/** Moves a whole copy to its final name, which it returns. Null if cp could make nothing of it. */
async function putInPlace(staged: string, folder: string): Promise<string | null> {
  const stats = await lstat(toBytes(staged)).catch((error) => (isRefusedName(error) ? null : ifMissing(null)(error)));
  if (!stats) return null;
  const destination = await freePath(folder, basename(staged));
  // Only a folder that may be written can get another parent.
  const isReadOnly = stats.isDirectory() && !(stats.mode & OWNER_MAY_WRITE);
  if (isReadOnly) await chmod(toBytes(staged), stats.mode | OWNER_MAY_WRITE);
  await rename(toBytes(staged), toBytes(destination));
  if (isReadOnly) await chmod(toBytes(destination), stats.mode);
  return destination;
}

/** Measuring a large tree takes time, so it gets at most a tenth. */
async function reportUntil(done: AbortSignal, staged: string, total: number, { report }: CopyProgress): Promise<void> {
  for (let took = 0; ;) {
    await sleep(Math.max(MEASURE_EVERY_MS, 10 * took));
    if (done.aborted) return;
    const began = performance.now();
    const { bytes } = await sizeOfTrees([staged]);
    if (!done.aborted) report(bytes, total);
    took = performance.now() - began;
  }
}

function listed(leftOut: string[]): string {
  const more = leftOut.length > MAX_NAMED ? [`and ${leftOut.length - MAX_NAMED} more, which the log names`] : [];
  return [...leftOut.slice(0, MAX_NAMED), ...more].join('; ');
}

/**
 * Copies files and folders into a pool's top folder, and replaces nothing. A file that can't be copied is named in a
 * notice while the rest goes on; after any other failure nothing is copied. Returns where the copies are.
 */
export async function copyIn(
  { mounts, zfs, staging, report }: CopyInNeeds,
  pool: string,
  paths: readonly string[],
  progress: CopyProgress,
): Promise<string[]> {
  const folder = mounts.host.ofPool(pool)?.path;
  if (!folder)
    throw curableBy(
      { verb: 'mount', dataset: pool },
      'mount',
      `${pool} is not mounted, so nothing was copied into it.`,
    );
  await zfs.checkNotSuspended(pool, 'nothing is copied into it');
  await checkIsNoCopy(zfs, pool, 'nothing is copied into it');
  const { sources, size, leftOut } = await planCopy(paths, folder, progress.signal);
  const sync = (): Promise<string> => zfs.run(['zpool', 'sync', pool]);
  const checkRoom = async (): Promise<void> => {
    if (size.stored <= (await availableIn(zfs, pool))) return;
    // What was just deleted counts only once ZFS has freed it.
    await sync();
    await zfs.run(['zpool', 'wait', '-t', 'free', pool]);
    const available = await availableIn(zfs, pool);
    const sizes = `The copy needs ${formatSize(size.stored)}, and ${pool} has ${formatSize(available)} free.`;
    if (size.stored > available) throw new PoolbarError('limit', `${sizes} Nothing was copied.`);
  };

  const copies = await staging.run(async (stage) => {
    await checkRoom();
    const staged = stage.hostPath(folder, 'copying');
    await explained(folder, mkdir(staged, 0o700));
    const copying = new AbortController();
    reportUntil(copying.signal, staged, size.bytes, progress).catch(passOver('Measuring a copy'));
    try {
      for (const [at, { path, name }] of sources.entries()) {
        await explained(folder, mkdir(join(staged, `${at}`)));
        for (const line of await copyTree(path, join(staged, `${at}`), name, progress.signal)) leftOut.push(line);
      }
    } finally {
      copying.abort();
    }
    // After a crash, ZFS could otherwise replay a rename without the writes before it.
    await sync();
    const placed: string[] = [];
    for (const [at, { name }] of sources.entries()) {
      const place = (): Promise<string | null> => putInPlace(join(staged, `${at}`, name), folder);
      const destination = await explained(join(folder, name), placeInTurn(place));
      if (destination) placed.push(destination);
    }
    await sync();
    return placed;
  });

  if (leftOut.length > MAX_NAMED) log(`Left out of the copy into ${pool}:\n${leftOut.join('\n')}`);
  if (copies.length === 0) throw new PoolbarError('refused', `Nothing was copied: ${listed(leftOut)}.`);
  if (leftOut.length > 0) report(`The copy into ${pool} lacks ${count(leftOut.length, 'item')}: ${listed(leftOut)}.`);
  return copies;
}
