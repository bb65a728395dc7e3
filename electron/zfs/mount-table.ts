import { unescapeOctal } from '../common/bytes';
import { lines } from '../common/text';

export interface DatasetMount {
  dataset: string;
  path: string;
  /** The file systems in a volume, or in its snapshot. */
  isVolume?: true;
}

/** The mounted file systems in /proc/self/mounts, without automounted snapshots. */
export function parseDatasetMounts(table: string): DatasetMount[] {
  return lines(table).flatMap((line) => {
    const [source = '', path = '', type] = line.split(' ');
    if (type === 'fuse.volume')
      return { dataset: unescapeOctal(source, 3), path: unescapeOctal(path, 3), isVolume: true };
    if (type !== 'zfs' || source.includes('@')) return [];
    return { dataset: unescapeOctal(source, 3), path: unescapeOctal(path, 3) };
  });
}

/** The mounts that lie in no other. Of two on one path, the later one shows. */
export function topmost(mounts: readonly DatasetMount[]): DatasetMount[] {
  const byPath = new Map(mounts.map((mount) => [mount.path, mount]));
  const hasMountedParent = (path: string): boolean => {
    const parent = path.slice(0, path.lastIndexOf('/'));
    return parent !== '' && (byPath.has(parent) || hasMountedParent(parent));
  };
  return [...byPath.values()].filter(({ path }) => !hasMountedParent(path));
}
