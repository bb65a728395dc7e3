import { constants } from 'node:fs';
import { realpath, stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { driveNameOf } from '../../common/pools/drive-name';
import { poolOf } from '../../common/zfs-names';
import type { Drive } from '../../contract/findings';
import { drivesAmong, mountHolding } from '../../host/disks/volumes';
import { explained } from '../../host/files/errors';
import { freeBytesAt, isOpenFor } from '../../host/files/io';
import { readMountTable } from '../../host/mounts/table';
import { passOver, passOverUnlessAbsent } from '../../platform/log';
import type { Mounts } from '../mounts/mounts';
import { placesOf } from '../mounts/places';
import type { KnownPools } from './known-pools';

interface Needs {
  mounts: Mounts;
  known: KnownPools;
}

/** What the files of known pools on one volume have been promised, and have not taken yet. */
async function promisedOn(known: KnownPools, volume: number): Promise<number> {
  const paths = new Set(known.all.flatMap(({ members }) => members.map(({ path }) => path)));
  let promised = 0;
  for (const path of paths) {
    const stats = await stat(path).catch(passOverUnlessAbsent(`Looking at ${path}`, null));
    if (stats?.isFile() && stats.dev === volume) promised += Math.max(0, stats.size - stats.blocks * 512);
  }
  return promised;
}

async function problemOf({ mounts }: Needs, folder: string, isFolder: boolean): Promise<string | null> {
  if (!isFolder) return 'That is a file. Choose a drive or a folder.';
  // A pool's own top folder counts too, so the question is about a name inside it.
  const [place] = await placesOf(mounts, `${folder}/file`);
  if (place) return `That is inside the pool ${poolOf(place.dataset)}. Choose a place outside all pools.`;
  return (await isOpenFor(folder, constants.W_OK)) ? null : 'Poolbar may not write there. Choose another place.';
}

/** Looks at a folder as a place for a pool's file, or for recovered files. */
export async function inspectDrive(needs: Needs, given: string): Promise<Drive> {
  const folder = await explained(given, realpath(given));
  const stats = await explained(given, stat(folder));
  return {
    folder,
    name: driveNameOf(basename(folder) || folder, [`${folder}/`]),
    free: await explained(given, freeBytesAt(folder)),
    promised: await promisedOn(needs.known, stats.dev),
    fileSystem: mountHolding(await readMountTable(), folder)?.type ?? '',
    problem: await problemOf(needs, folder, stats.isDirectory()),
  };
}

/** The plugged-in drives that could take a backup. */
export async function listDrives(needs: Needs): Promise<Drive[]> {
  const paths = new Set(drivesAmong(await readMountTable()).map(({ path }) => path));
  const drives = await Promise.all(
    [...paths].map((path) => inspectDrive(needs, path).catch(passOver(`Looking at ${path}`, null))),
  );
  return drives.flatMap((drive) => (drive && !drive.problem ? drive : []));
}
