import { isLongPath } from '../../common/long-paths';
import { groupBy, isWithin, renamed } from '../../common/text';
import type { Change } from '../../contract/files';
import { passOver } from '../../platform/log';
import { changesBetween, mountpointOf, type BrowsingNeeds } from './read-files';
import { changesIn } from './walk';

type Rename = Pick<Change, 'path' | 'to'>;

/** Slower than `zfs diff`, since it looks at every file, but it has no limit on a path's length. */
async function renamesByInode(needs: BrowsingNeeds, earlier: string, later: string): Promise<Rename[]> {
  const sources = [earlier, later.includes('@') ? later : mountpointOf(needs.mounts, later)];
  const stretches = await changesIn(needs, { folder: '', depth: 0, sources });
  return [...groupBy(stretches, ({ type, inode }) => `${type} ${inode}`).values()].flatMap((same) => {
    const pathsIn = (source: number): string[] => same.filter(({ last }) => last === source).map(({ path }) => path);
    const path = pathsIn(0).find((each) => !pathsIn(1).includes(each));
    const to = pathsIn(1).find((each) => !pathsIn(0).includes(each));
    return path && to ? { path, to } : [];
  });
}

/** What a path was called in an earlier snapshot, if it or a folder above it was renamed since. */
export async function earlierName(
  needs: BrowsingNeeds,
  inner: string,
  earlier: string,
  later: string,
): Promise<string | null> {
  const changes = isLongPath(inner)
    ? null
    : await changesBetween(needs, earlier, later).catch(passOver(`Comparing ${earlier} with ${later}`, null));
  const renames = changes?.filter(({ kind }) => kind === 'renamed') ?? (await renamesByInode(needs, earlier, later));
  const [rename] = renames
    .filter(({ to }) => to !== undefined && isWithin(inner, to))
    .sort((a, b) => (b.to?.length ?? 0) - (a.to?.length ?? 0));
  return rename?.to === undefined ? null : renamed(inner, rename.to, rename.path);
}
