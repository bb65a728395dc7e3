import { parsePath } from '../../electron/common/input';
import { isWithin } from '../../electron/common/text';

export type Mountpoint =
  | { problem: string }
  /** `value` is for ZFS, and `folder` is where the files will appear. `isElsewhere` says that is not the typed path. */
  | { value: string; folder: string | null; isElsewhere: boolean };

/** Reads a typed mountpoint. ZFS shows one with the pool's altroot in front, and puts that there again when one is set. */
export function readMountpoint(typed: string, altroot: string, home: string): Mountpoint {
  const word = typed.trim() || 'none';
  if (word === 'none' || word === 'legacy') return { value: word, folder: null, isElsewhere: false };
  const path = parsePath(typed, home);
  if (!path) return { problem: `Type a full path, such as ${altroot}/photos.` };
  if (path.split('/').some((part) => part === '.' || part === '..'))
    return { problem: 'Type the path without “.” or “..”.' };
  if (isWithin(path, altroot)) return { value: path.slice(altroot.length) || '/', folder: path, isElsewhere: false };
  return { value: path, folder: path === '/' ? altroot : altroot + path, isElsewhere: true };
}
