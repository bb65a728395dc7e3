import { constants } from 'node:fs';
import { lstat, open, readdir, readlink } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { sideBySide } from '../../../common/async';
import { fromBytes, toBytes } from '../../../common/bytes';
import { ifMissing } from '../../../common/errors';
import { joinPath, lastSegment, parentOf } from '../../../common/text';
import type { FileType } from '../../../contract/files';
import { explained } from '../../../host/files/errors';
import { system } from '../../../platform/system';
import type { FileState } from '../../../zfs/files/file-states';

// A protected folder as it is now, in the terms in which the guest describes its copy. No link is followed.

/** How many calls wait on the host's disk at once. */
export const HOST_CALLS = 8;

const NANOSECONDS = 1_000_000_000n;

/** Its path is absolute, and its `access` is only the mode. */
export interface HostState extends FileState {
  device: bigint;
  hasOtherNames: boolean;
  /** It has a length and no blocks. */
  isHollow: boolean;
}

/** A time as `find` prints it. The seconds are rounded down, also before 1970. */
export function asFindTime(nanoseconds: bigint): string {
  const fraction = ((nanoseconds % NANOSECONDS) + NANOSECONDS) % NANOSECONDS;
  return `${(nanoseconds - fraction) / NANOSECONDS}.${`${fraction}`.padStart(9, '0')}0`;
}

/** A Mac's copy keeps a file's attributes in a second file, which the folder itself does not have. */
export const holdsAttributes = (path: string): boolean => system.hasSidecars && lastSegment(path).startsWith('._');

/** Null if nothing is there. */
export async function hostStateAt(path: string): Promise<HostState | null> {
  const stats = await lstat(toBytes(path), { bigint: true }).catch(ifMissing(null));
  if (!stats) return null;
  const target = stats.isSymbolicLink() ? await readlink(toBytes(path), 'buffer').then(fromBytes, ifMissing('')) : '';
  return {
    ...{ path, target, type: typeOf(stats), size: Number(stats.size) },
    // The copy's inodes say nothing about the host's.
    inode: `host ${stats.ino}`,
    modified: asFindTime(stats.mtimeNs),
    touched: asFindTime(stats.ctimeNs),
    access: (stats.mode & 0o7777n).toString(8),
    device: stats.dev,
    hasOtherNames: !stats.isDirectory() && stats.nlink > 1n,
    isHollow: stats.size > 0n && stats.blocks === 0n,
  };
}

const typeOf = (entry: Record<'isFile' | 'isDirectory' | 'isSymbolicLink', () => boolean>): FileType =>
  entry.isFile() ? 'file' : entry.isDirectory() ? 'folder' : entry.isSymbolicLink() ? 'link' : 'other';

/** Reading such a file would download it. */
export const mayBeInCloud = ({ isHollow }: HostState): boolean => system.tools === 'mac' && isHollow;

/** Reads a file, or its first bytes. A link or a pipe that has taken its place is not followed or waited for. */
export async function readHostFile(path: string, bytes = Infinity): Promise<Readable> {
  const file = await open(toBytes(path), constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  return file.createReadStream({ end: bytes - 1, highWaterMark: 1 << 20 });
}

/** The names in a folder. One that is gone has none. */
export const hostNamesIn = async (folder: string): Promise<string[]> =>
  (await readdir(toBytes(folder), 'buffer').catch(ifMissing([]))).map(fromBytes);

/** Looks at paths below a protected folder. What lies behind a link or a file is not there. */
export class HostFolder {
  private readonly folders = new Map<string, Promise<boolean>>();

  constructor(readonly top: string) {}

  async stateAt(inner: string): Promise<HostState | null> {
    const path = joinPath(this.top, inner);
    return inner === '' || (await this.isFolder(parentOf(inner))) ? explained(path, hostStateAt(path)) : null;
  }

  /** Those of some paths that exist, each with its path as it was given. */
  async statesAt(paths: readonly string[]): Promise<HostState[]> {
    const states: HostState[] = [];
    await sideBySide(HOST_CALLS, paths, async (path) => {
      const state = await this.stateAt(path);
      if (state) states.push({ ...state, path });
    });
    return states;
  }

  async namesIn(inner: string): Promise<string[]> {
    const path = joinPath(this.top, inner);
    return (await this.isFolder(inner)) ? explained(path, hostNamesIn(path)) : [];
  }

  private isFolder(inner: string): Promise<boolean> {
    const known = this.folders.get(inner) ?? this.stateAt(inner).then((state) => state?.type === 'folder');
    this.folders.set(inner, known);
    return known;
  }
}
