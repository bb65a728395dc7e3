import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { lstat, mkdtemp, readdir, rename, rm } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { sleep } from '../../common/async';
import { curableBy, ifMissing, PoolbarError } from '../../common/errors';
import { isWithin, lines } from '../../common/text';
import { explained } from '../../host/files';
import { physicalPath } from '../../host/mount-plan';
import { runOnHost } from '../../host/run';
import { passOver } from '../../platform/log';
import type { Mounts } from '../mounts/mounts';
import type { Zfs } from '../zfs';
import { checkIsNoCopy } from './copies';

export interface CopyProgress {
  signal: AbortSignal;
  report(done: number, total: number): void;
}

const MEASURE_EVERY_MS = 700;

async function sizeOf(path: string): Promise<number> {
  const stats = await lstat(path).catch(ifMissing(null));
  if (!stats?.isDirectory()) return stats?.size ?? 0;
  let size = 0;
  for (const name of await readdir(path).catch(ifMissing([]))) size += await sizeOf(join(path, name));
  return size;
}

/** A name that is taken gets a number, as in Finder. */
function freePath(folder: string, name: string): string {
  let path = join(folder, name);
  for (let number = 2; existsSync(path); number++)
    path = join(
      folder,
      name.replace(/((?<=.)\.\w+)?$/, (extension) => ` ${number}${extension}`),
    );
  return path;
}

function copy(from: string, to: string, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    const child = execFile('cp', ['-a', '--', from, to], (error, _, stderr) => {
      signal.removeEventListener('abort', stop);
      const cause = lines(stderr)[0]?.replace(/^cp: /, '') ?? error?.message;
      if (error) reject(new PoolbarError('refused', `${from} was not copied: ${cause}.`, stderr));
      else resolve();
    });
    const stop = (): void => void child.kill();
    signal.addEventListener('abort', stop);
  });
}

/** Measuring a large tree takes time, so it gets at most a tenth. */
async function reportWhile(
  isCopying: () => boolean,
  staging: string,
  total: number,
  { report }: CopyProgress,
): Promise<void> {
  for (let took = 0; isCopying();) {
    await sleep(Math.max(MEASURE_EVERY_MS, 10 * took));
    const began = performance.now();
    const done = await sizeOf(staging);
    if (isCopying()) report(done, total);
    took = performance.now() - began;
  }
}

/** Copies files and folders into a pool's top folder, all or none, and replaces nothing. Returns where they are. */
export async function copyIn(
  { mounts, zfs }: { mounts: Mounts; zfs: Zfs },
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
  await checkIsNoCopy(zfs, pool, 'nothing is copied into it');
  let total = 0;
  for (const path of paths) {
    if (isWithin(folder, physicalPath(path))) throw new PoolbarError('invalid', `${path} holds the pool’s own folder.`);
    total += await explained(path, sizeOf(physicalPath(path)));
  }

  const staging = await explained(folder, mkdtemp(join(folder, '.poolbar-copying-')));
  const copies: string[] = [];
  let isCopying = true;
  reportWhile(() => isCopying, staging, total, progress).catch(passOver('Measuring a copy'));
  try {
    for (const [at, path] of paths.entries()) {
      progress.signal.throwIfAborted();
      await copy(physicalPath(path), join(staging, `${at}`), progress.signal);
    }
    for (const [at, path] of paths.entries()) {
      const destination = freePath(folder, basename(path));
      await explained(destination, rename(join(staging, `${at}`), destination));
      copies.push(destination);
    }
  } finally {
    isCopying = false;
    // A read-only folder would keep its files.
    await runOnHost('chmod', ['-R', 'u+rwX', staging]).catch(passOver(`Clearing up ${staging}`));
    await rm(staging, { recursive: true, force: true });
  }
  await zfs.run(['zpool', 'sync', pool]);
  return copies;
}
