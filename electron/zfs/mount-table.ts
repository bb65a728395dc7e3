import { unescapeOctal } from '../common/bytes';
import { TASK_MOUNT_PREFIX } from '../common/staged-names';
import { groupBy, lines, parentOf } from '../common/text';

export interface DatasetMount {
  dataset: string;
  path: string;
  /** The file systems in a volume, or in its snapshot. */
  isVolume?: true;
  /** Set beside `isVolume` where the volume is attached, and shows as one file. */
  isDisk?: true;
}

/** The mounted file systems in /proc/self/mounts, without automounted snapshots and the mounts of tasks. */
export function parseDatasetMounts(table: string): DatasetMount[] {
  return lines(table).flatMap((line) => {
    const [source = '', path = '', type] = line.split(' ');
    const mount = { dataset: unescapeOctal(source, 3), path: unescapeOctal(path, 3) };
    if (type === 'fuse.volume') return { ...mount, isVolume: true };
    if (type === 'fuse.disk') return { ...mount, isVolume: true, isDisk: true };
    return type !== 'zfs' || source.includes('@') || path.includes(`/${TASK_MOUNT_PREFIX}`) ? [] : mount;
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

function* foldersAbove(path: string): Generator<string> {
  for (let folder = parentOf(path); folder !== ''; folder = parentOf(folder)) yield folder;
}

/** Whether any mount was made before one on a folder above it. Only then can one cover another. */
export function isOutOfOrder(mounts: readonly DatasetMount[]): boolean {
  const position = new Map(mounts.map(({ path }, at) => [path, at]));
  return mounts.some(({ path }, at) => [...foldersAbove(path)].some((folder) => (position.get(folder) ?? -1) > at));
}

/** A mount that hides others, because it was made later on a folder above them. */
export interface Covering {
  cover: DatasetMount;
  covered: DatasetMount[];
}

/** The outermost covering in /proc/self/mountinfo. A mount that is in view has the one above it as its parent. */
export function findCovering(mountinfo: string): Covering | undefined {
  const mounts = lines(mountinfo).flatMap((line) => {
    const [own = '', rest = ''] = line.split(' - ');
    const [, parent = '', , , path] = own.split(' ');
    const [type, source] = rest.split(' ');
    return parseDatasetMounts(`${source} ${path} ${type}`).map((mount) => ({ mount, parent }));
  });
  const coverings = [...groupBy(mounts, ({ parent }) => parent).values()].flatMap((entries) => {
    const siblings = new Map(entries.map(({ mount }) => [mount.path, mount]));
    const coverOf = ({ path }: DatasetMount): string => [...foldersAbove(path)].find((at) => siblings.has(at)) ?? '';
    return [...groupBy(siblings.values(), coverOf)].flatMap(([path, covered]) => {
      const cover = siblings.get(path);
      return cover ? { cover, covered } : [];
    });
  });
  return coverings.sort((a, b) => a.cover.path.length - b.cover.path.length)[0];
}
