import { useQuery } from '../service';

type DiskOf = (path: string) => string | undefined;

/** Names the host's disk below each path. It is undefined while it looks, and null if it could not find one of them. */
export function useHostDisks(paths: string[]): DiskOf | null | undefined {
  const { data: disks, failure } = useQuery('disks.holding', paths.length > 0 ? { paths } : null);
  if (failure) return null;
  if (!disks) return undefined;
  // The service answers with the path itself for a file whose disk it can't find.
  if (paths.some((path, at) => disks[at] === path && !path.startsWith('/dev/'))) return null;
  return (path) => disks[paths.indexOf(path)];
}
