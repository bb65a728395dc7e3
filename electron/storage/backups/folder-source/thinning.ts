import type { TargetKeep } from '../../../contract/backups';
import { TargetModel } from '../zfs-target/planning/model';
import { TargetPruner } from '../zfs-target/prune-target';
import type { BackupNeeds } from '../target';
import type { FolderCopy } from './copy';

/** Removes old moments of a folder's copy, apart from those that an onward backup is sending. */
export class Thinning {
  private readonly pruner: TargetPruner;

  constructor(
    private readonly needs: BackupNeeds,
    root: string,
    keep: TargetKeep,
  ) {
    this.pruner = new TargetPruner(needs.zfs.forTransfers, root, keep);
  }

  get removedEarly(): string[] {
    return this.pruner.removedEarly;
  }

  /** Returns what failed. */
  prune(copy: FolderCopy): Promise<string[]> {
    return this.withModel(copy, (model, claimed) => this.pruner.prune(model, claimed));
  }

  /** Removes nothing unless that gives the copy room for so many bytes. Says if it did. */
  makeRoom(copy: FolderCopy, bytes: number): Promise<boolean> {
    return this.withModel(copy, (model, claimed) => this.pruner.makeRoom(model, claimed, bytes));
  }

  private async withModel<T>(
    copy: FolderCopy,
    use: (model: TargetModel, claimed: Set<string>) => Promise<T>,
  ): Promise<T> {
    await this.pruner.readDates([copy]);
    return this.needs.claims.of(copy.name).removeUnclaimed(copy.versions, (free) => {
      const claimed = new Set(copy.versions.map(({ guid }) => guid));
      for (const { guid } of free) claimed.delete(guid);
      return use(new TargetModel([copy]), claimed);
    });
  }
}
