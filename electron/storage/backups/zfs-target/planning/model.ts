import { renamed } from '../../../../common/text';
import { datasetOf, labelOf } from '../../../../common/zfs-names';
import type { Dataset, Version } from '../../../../contract/datasets';
import { originIn, snapshotsOf, type VersionedDataset } from '../../../../zfs/trees';
import { isAside } from './match';

/** One change to the target. Names are as they are when it is taken. */
export type BackupStep =
  | { kind: 'rename'; from: string; to: string }
  | { kind: 'discard-unfinished'; dataset: string }
  /** `later` and `written` are what the plan saw after that snapshot. Nothing else may go. */
  | { kind: 'roll-back'; dataset: string; label: string; later: string[]; written: number }
  | { kind: 'rename-snapshot'; dataset: string; from: string; to: string }
  | { kind: 'promote'; dataset: string }
  /** `origin` is the target's snapshot of which the new dataset becomes a clone. */
  | {
      kind: 'send';
      dataset: string;
      source: VersionedDataset;
      base: string | null;
      version: Version;
      origin: string | null;
    }
  /** An empty parent for the children of a dataset that could not be sent. */
  | { kind: 'stand-in'; dataset: string; source: VersionedDataset }
  | { kind: 'remove-stand-in'; dataset: string };

export type Send = Extract<BackupStep, { kind: 'send' }>;

/** A dataset of the target, as the steps so far have left it. Its versions keep the names that they were read with. */
export interface Copy extends Pick<Dataset, 'name' | 'guid' | 'written' | 'backupOf' | 'sourcePool' | 'resumeToken'> {
  /** The copy's name when it was read, which is how the user is asked about it. */
  readonly firstName: string;
  /** Oldest first. */
  snapshots: Version[];
  bookmarks: Version[];
  originGuid: string | null;
}

/** The target's datasets, kept true to each step. A plan is made on one of these, and carried out beside another. */
export class TargetModel {
  copies: Copy[];

  constructor(tree: readonly VersionedDataset[]) {
    this.copies = tree.map((dataset) => ({
      firstName: dataset.name,
      name: dataset.name,
      guid: dataset.guid,
      snapshots: snapshotsOf(dataset),
      originGuid: originIn(tree, dataset)?.version.guid ?? null,
      written: dataset.written,
      backupOf: dataset.backupOf,
      sourcePool: dataset.sourcePool,
      resumeToken: dataset.resumeToken,
      bookmarks: dataset.versions.filter(({ isSnapshot }) => !isSnapshot),
    }));
  }

  at(name: string): Copy | undefined {
    return this.copies.find((copy) => copy.name === name);
  }

  /** A dataset that was copied afresh shares snapshots with its earlier copy, which only counts where it is alone. */
  holderOf(guid: string | null): Copy | undefined {
    const holders = this.copies.filter(({ snapshots }) => snapshots.some((snapshot) => snapshot.guid === guid));
    return holders.find(({ name }) => !isAside(name)) ?? holders[0];
  }

  clone(): TargetModel {
    const model = new TargetModel([]);
    model.copies = this.copies.map((copy) => ({ ...copy }));
    return model;
  }

  apply(step: BackupStep): void {
    if (step.kind === 'rename') {
      for (const copy of this.copies) copy.name = renamed(copy.name, step.from, step.to);
      return;
    }
    const copy = this.at(step.dataset) ?? this.add(step.dataset);
    switch (step.kind) {
      case 'discard-unfinished':
        copy.resumeToken = null;
        return;
      case 'roll-back':
        copy.snapshots = copy.snapshots.slice(0, copy.snapshots.findIndex(({ label }) => label === step.label) + 1);
        copy.written = 0;
        return;
      case 'rename-snapshot':
        copy.snapshots = copy.snapshots.map((each) => (each.label === step.from ? { ...each, label: step.to } : each));
        return;
      case 'promote':
        return this.promote(copy);
      case 'send':
        return this.receive(copy, step);
      case 'stand-in':
        copy.backupOf = step.source.name;
        return;
      case 'remove-stand-in':
        this.copies = this.copies.filter((each) => each !== copy);
    }
  }

  private add(name: string): Copy {
    const empty = { snapshots: [], originGuid: null, written: 0, backupOf: null, sourcePool: null, bookmarks: [] };
    const copy: Copy = { ...empty, firstName: `${name} (new)`, name, guid: '', resumeToken: null };
    this.copies.push(copy);
    return copy;
  }

  private receive(copy: Copy, { source, version, origin }: Extract<BackupStep, { kind: 'send' }>): void {
    if (origin) {
      const snapshots = this.at(datasetOf(origin))?.snapshots;
      copy.originGuid = snapshots?.find(({ label }) => label === labelOf(origin))?.guid ?? null;
    }
    copy.snapshots = [...copy.snapshots, { ...version, holds: 0, clones: [], momentAt: null }];
    copy.backupOf = source.name;
  }

  /** A clone takes over its origin and the snapshots before it, and the dataset that had them becomes its clone. */
  private promote(clone: Copy): void {
    const former = this.holderOf(clone.originGuid);
    if (!former) return;
    const taken = former.snapshots.findIndex(({ guid }) => guid === clone.originGuid) + 1;
    clone.snapshots = [...former.snapshots.slice(0, taken), ...clone.snapshots];
    former.snapshots = former.snapshots.slice(taken);
    [clone.originGuid, former.originGuid] = [former.originGuid, clone.originGuid];
  }
}
