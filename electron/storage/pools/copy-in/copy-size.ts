import { basename } from 'node:path';
import { isWithin } from '../../../common/text';
import { explained } from '../../../host/files/errors';
import { followLink, sizeOfTrees, type TreeSize } from '../../../host/files/tree-size';
import type { Mounts } from '../../mounts/mounts';
import type { Zfs } from '../../zfs';

interface Source {
  /** The path with its links followed. */
  path: string;
  /** The name as the user knows it, which is what the copy is called. */
  name: string;
}

export interface CopyPlan {
  sources: Source[];
  size: TreeSize;
  /** Why each of the other paths is not copied. */
  leftOut: string[];
}

/** Finds and measures what is to be copied into `folder`. What holds that folder would be copied into itself. */
export async function planCopy(paths: readonly string[], folder?: string, signal?: AbortSignal): Promise<CopyPlan> {
  const sources: Source[] = [];
  const leftOut: string[] = [];
  for (const given of paths) {
    const source = { path: await explained(given, followLink(given)), name: basename(given) };
    if (folder && isWithin(folder, source.path)) leftOut.push(`${source.name} holds the pool’s own folder`);
    else sources.push(source);
  }
  const size = await sizeOfTrees(
    sources.map(({ path }) => path),
    signal,
  );
  return { sources, size, leftOut };
}

export const availableIn = async (zfs: Zfs, pool: string): Promise<number> =>
  Number(await zfs.run(['zfs', 'get', '-Hpo', 'value', 'available', pool]));

/** The room that a copy needs before compression, and what an open pool has free for it. */
export async function measureCopy(
  { mounts, zfs }: { mounts: Mounts; zfs: Zfs },
  { paths, pool }: { paths: readonly string[]; pool?: string },
  signal?: AbortSignal,
): Promise<{ needed: number; available: number | null }> {
  const { size } = await planCopy(paths, pool && mounts.host.ofPool(pool)?.path, signal);
  return { needed: size.stored, available: pool ? await availableIn(zfs, pool) : null };
}
