import type { Drive } from '../../contract/findings';
import { formatSize } from '../format';
import { freeName, suggestPoolName } from '../names';
import { usableBytes } from './layouts';

// How large the file of a new backup pool is made.

const MIB = 2 ** 20;
const GIB = 2 ** 30;
/** The least in which a pool has room to work. */
const SMALLEST = 256 * MIB;
const FAT_LIMIT = 4 * GIB - MIB;
const FAT = ['vfat', 'msdos'];
/** These have no sparse files, so a pool's file takes all of its space at once. */
const WITHOUT_HOLES = [...FAT, 'exfat', 'fuseblk', 'hfs', 'hfsplus'];

export interface PoolFile {
  size: number;
  /** Why the backup can't go there. */
  problem: string | null;
  warning: string | null;
}

/** Plans a file for `needed` bytes and their history. It leaves a tenth of what is free, and what other pools were promised. */
export function planPoolFile({ name, free, promised, fileSystem }: Drive, needed: number, chosen?: number): PoolFile {
  const room = Math.floor((0.9 * Math.max(0, free - promised)) / MIB) * MIB;
  const isCapped = FAT.includes(fileSystem) && room > FAT_LIMIT;
  const most = isCapped ? FAT_LIMIT : room;
  const hasHoles = !WITHOUT_HOLES.includes(fileSystem);
  const wanted = hasHoles ? Math.max(3 * needed, 32 * GIB) : Math.max(2 * needed, 2 * GIB);
  const size = Math.floor((chosen ?? Math.min(wanted, most)) / MIB) * MIB;
  const holds = (bytes: number): boolean => bytes >= SMALLEST && usableBytes('stripe', [bytes]) >= needed;
  const fat = `${name} is formatted as FAT, which allows no file over 4 GiB`;

  const problemOf = (): string | null => {
    if (!holds(most) && isCapped)
      return `${fat}, and the backup needs ${formatSize(needed)}. Choose another drive, or format this one as exFAT, which erases it.`;
    if (!holds(most)) {
      const others = promised > 0 ? `, of which ${formatSize(Math.min(free, promised))} is promised to pools` : '';
      return `${name} has ${formatSize(free)} free${others}. That is too little for a backup of ${formatSize(needed)}. Free up space, or choose another drive.`;
    }
    if (size > most) return `${isCapped ? fat : `${name} can spare at most ${formatSize(most)}`}. Give less space.`;
    return holds(size) ? null : `${formatSize(size)} is too little for ${formatSize(needed)}. Give more space.`;
  };
  const atOnce = `The backup’s file takes its ${formatSize(size)} at once on this drive, which can take a while.`;
  const warning = isCapped ? `${fat}. The backups can never grow beyond that.` : hasHoles ? null : atOnce;
  return { size, problem: problemOf(), warning };
}

/** A name for the backup pool on a drive, by which another computer can also tell what it is. */
export const backupPoolName = (drive: string, taken: readonly string[]): string =>
  freeName(`${suggestPoolName(`${drive}.zpool`, [])}-backup`, taken);

export const isBackupPoolName = (name: string): boolean => /-backup(-\d+)?$/.test(name);
