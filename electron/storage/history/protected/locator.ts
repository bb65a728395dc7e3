import { relative } from 'node:path';
import { copiesHolding, protectedFolderOf } from '../../../common/backups/folders';
import { PoolbarError } from '../../../common/errors';
import { isWithin, joinPath } from '../../../common/text';
import { poolOf } from '../../../common/zfs-names';
import type { Dataset } from '../../../contract/datasets';
import type { Mounts } from '../../mounts/mounts';
import { placesOf, type Place } from '../../mounts/places';
import type { IndexedTree, Timelines } from '../timeline';
import { realPathAmong } from './real-path';

/** A path of the host, in a tree that holds its past. */
export interface TreePath {
  tree: IndexedTree;
  path: string;
  /** Where it is in a mounted dataset. Null in a protected folder. */
  place: Place | null;
}

/** Finds host paths in the trees of pools and of protected folders. It reads each tree once. */
export class Locator {
  private readonly trees = new Map<string, IndexedTree>();
  private copies: Dataset[] | undefined;

  /** With `backup`, only the snapshots in that copy count. */
  constructor(
    private readonly needs: { mounts: Mounts; timelines: Timelines },
    private readonly backup?: string,
  ) {}

  /** The tree of a path's pool, or else one for each open copy of the protected folders that hold it. */
  async find(hostPath: string): Promise<[TreePath, ...TreePath[]]> {
    return this.orRefuse(hostPath, await this.holding(hostPath));
  }

  /** Like `find`, and also the protected folders that lie inside a folder. */
  async findWithInner(folder: string): Promise<TreePath[]> {
    const found = await this.holding(folder);
    for (const { name, backupOf } of await this.folderCopies()) {
      const isInside = backupOf !== folder && isWithin(backupOf ?? '', folder);
      if (isInside) found.push({ tree: await this.tree(name), path: '', place: null });
    }
    return this.orRefuse(folder, found);
  }

  private async holding(hostPath: string): Promise<TreePath[]> {
    const [place] = await placesOf(this.needs.mounts, hostPath);
    const found: TreePath[] = [];
    if (place) {
      const tree = await this.tree(poolOf(place.dataset));
      const top = tree.branches.find(({ dataset }) => dataset === place.dataset)?.path ?? '';
      found.push({ tree, path: joinPath(top, place.inner), place });
      if (!this.backup) return found;
    }
    const copies = await this.folderCopies();
    const folders = copies.flatMap((copy) => protectedFolderOf(copy) ?? []);
    const real = await realPathAmong(folders, hostPath);
    for (const { name, backupOf } of copiesHolding(copies, real))
      found.push({ tree: await this.tree(name), path: relative(backupOf ?? '', real), place: null });
    return found;
  }

  private orRefuse(hostPath: string, found: TreePath[]): [TreePath, ...TreePath[]] {
    const [first, ...rest] = found.filter(({ tree }) => !this.backup || tree.byGuid.size > 0);
    if (first) return [first, ...rest];
    if (this.backup) throw new PoolbarError('missing', `${hostPath} is not in the backup ${this.backup}.`);
    const advice = 'If a backup holds it, plug in its drive and open it.';
    throw new PoolbarError('missing', `${hostPath} is not in a mounted pool, or in a protected folder. ${advice}`);
  }

  private async folderCopies(): Promise<Dataset[]> {
    return (this.copies ??= (await this.needs.timelines.datasets()).filter(protectedFolderOf));
  }

  private async tree(top: string): Promise<IndexedTree> {
    const tree = this.trees.get(top) ?? (await this.needs.timelines.read(top, this.backup));
    this.trees.set(top, tree);
    return tree;
  }
}
