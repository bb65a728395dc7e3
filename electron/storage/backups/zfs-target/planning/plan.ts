import { inDependencyOrder } from '../../../../common/dependency-order';
import { formatSize } from '../../../../common/format';
import { isWithin, parentOf, renamed } from '../../../../common/text';
import type { Version } from '../../../../contract/datasets';
import type { Loss } from '../../../../contract/reports';
import { originIn, snapshotsOf, type VersionedDataset } from '../../../../zfs/trees';
import { BASE_BOOKMARK, isPinned, nameIn } from '../../../../zfs/versions';
import { isAside } from './match';
import type { Copy, BackupStep, TargetModel } from './model';
import type { Unusable } from './unusable-copies';

// A backup's plan is a pure function of both trees and the job's settings.

export interface DatasetPlan {
  source: VersionedDataset;
  /** The name that its copy gets. */
  destination: string;
  steps: BackupStep[];
  losses: Loss[];
}

export interface PlanInput {
  /** All of the source, its top first. */
  source: readonly VersionedDataset[];
  /** The part of it that is backed up. */
  chosen: readonly VersionedDataset[];
  recursive: boolean;
  sourcePool: string;
  targetRoot: string;
  /** The time that goes into the names of what is set aside. */
  stamp: string;
  /** Each source dataset's copy, from matchCopies. */
  matches: Map<string, string>;
  /** The copies that are set aside and begun again, by the names that they were read with. */
  unusable: Map<string, Unusable>;
}

/** Marks an empty stand-in parent, in place of a source pool's id. A stand-in is never mounted, so it holds no file. */
export const STAND_IN = 'stand-in';

const topOf = (input: PlanInput): string => input.source[0]?.name ?? '';

/** Plans one dataset. Each step is applied to the model as it is added, so later steps see its names. */
class DatasetPlanner {
  readonly plan: DatasetPlan;
  private readonly ownGuids: Set<string>;

  constructor(
    private readonly input: PlanInput,
    private readonly model: TargetModel,
    private readonly source: VersionedDataset,
  ) {
    this.plan = { source, destination: renamed(source.name, topOf(input), input.targetRoot), steps: [], losses: [] };
    this.ownGuids = new Set(source.versions.map(({ guid }) => guid));
    const match = model.copies.find(({ firstName }) => firstName === input.matches.get(source.name));
    const copy = match && this.canContinue(match) ? match : undefined;
    if (!copy && snapshotsOf(source).length === 0) return;
    const flaw = match && input.unusable.get(match.firstName);
    if (match && flaw && flaw !== 'damaged')
      this.lose(flaw, match, `${match.firstName} is renamed to ${match.firstName}-aside-…`, match.guid);
    this.vacate(copy);
    if (copy) this.continueCopy(copy);
    else this.startCopy();
    this.promote();
  }

  private add(step: BackupStep): void {
    this.plan.steps.push(step);
    this.model.apply(step);
  }

  private lose(kind: Loss['kind'], { firstName }: Copy, text: string, ...identity: (string | number)[]): void {
    this.plan.losses.push({ kind, dataset: firstName, text, identity: [kind, ...identity].join(' ') });
  }

  private newestShared({ snapshots }: Copy): number {
    return snapshots.findLastIndex(({ guid }) => this.ownGuids.has(guid));
  }

  /** ZFS receives over later snapshots that changed nothing, such as a NAS takes by itself, but not a raw stream. */
  private needsRollback(copy: Copy): boolean {
    const later = copy.snapshots.slice(this.newestShared(copy) + 1);
    return copy.written > 0 || later.some(({ written }) => written !== 0 || this.source.encryptionRoot);
  }

  /** Snapshots that are held or cloned can't be rolled back, so such a copy is set aside whole. */
  private canContinue(copy: Copy): boolean {
    const shared = this.newestShared(copy);
    if (shared < 0 || this.input.unusable.has(copy.firstName)) return false;
    const isCloned = ({ guid }: Version): boolean => this.model.copies.some(({ originGuid }) => originGuid === guid);
    return (
      !this.needsRollback(copy) || !copy.snapshots.slice(shared + 1).some((each) => isPinned(each) || isCloned(each))
    );
  }

  private isOurs(copy: Copy): boolean {
    if ([...this.input.matches.values()].includes(copy.firstName)) return true;
    if (copy.firstName !== this.input.targetRoot) return copy.backupOf !== null;
    return copy.backupOf === this.source.name && [null, STAND_IN, this.input.sourcePool].includes(copy.sourcePool);
  }

  private vacate(copy: Copy | undefined): void {
    const occupant = this.model.at(this.plan.destination);
    if (!occupant || occupant === copy) return;
    const isOurs = this.isOurs(occupant);
    if (!isOurs)
      this.lose(
        'other-data',
        occupant,
        `${occupant.firstName} is renamed to ${occupant.firstName}-replaced-…`,
        occupant.guid,
      );
    this.add(setAside(this.model, occupant, `${isOurs ? 'aside' : 'replaced'}-${this.input.stamp}`));
  }

  /** A snapshot is the better base: it can't have been made by an older ZFS without the key's details. */
  private ownVersion(guid: string): Version | undefined {
    const versions = this.source.versions.filter((version) => version.guid === guid);
    return versions.find(({ isSnapshot }) => isSnapshot) ?? versions[0];
  }

  private continueCopy(copy: Copy): void {
    const { destination: dataset } = this.plan;
    if (copy.name !== dataset) this.add({ kind: 'rename', from: copy.name, to: dataset });
    if (copy.resumeToken) {
      // The second part of a token is its checksum.
      const [, checksum = ''] = copy.resumeToken.split('-');
      this.lose('unfinished', copy, `An unfinished copy of something else in ${copy.firstName}`, copy.guid, checksum);
      this.add({ kind: 'discard-unfinished', dataset });
    }
    const shared = this.newestShared(copy);
    const received = copy.snapshots[shared];
    const base = received && this.ownVersion(received.guid);
    if (!received || !base) return;
    if (this.needsRollback(copy)) this.rollBack(copy, received, copy.snapshots.slice(shared + 1));
    this.sendAfter(base.txg, nameIn(this.source.name, base), null);
  }

  private rollBack(copy: Copy, to: Version, later: Version[]): void {
    const { firstName: name, written } = copy;
    const isOnlyBlocking = written === 0 && later.every((each) => each.written === 0);
    for (const each of later)
      this.lose(
        isOnlyBlocking ? 'blocking' : 'snapshot',
        copy,
        `${name}@${each.label}`,
        each.guid,
        each.written ?? 'unknown',
      );
    const bookmarks = copy.bookmarks.filter(({ txg, label }) => txg > to.txg && !label.startsWith(BASE_BOOKMARK));
    for (const { label, guid } of bookmarks) this.lose('changes', copy, `${name}#${label}`, guid);
    if (written > 0) {
      const text = `What was written to ${name} after its last snapshot (${formatSize(written)})`;
      this.lose('changes', copy, text, copy.guid, written);
    }
    const guids = later.map(({ guid }) => guid);
    this.add({ kind: 'roll-back', dataset: this.plan.destination, label: to.label, later: guids, written });
  }

  /** Begins a new copy. It becomes a clone if the target has a snapshot that it comes from. */
  private startCopy(): void {
    const { source, model } = this;
    const newest = snapshotsOf(source).at(-1)?.txg ?? 0;
    const origin = originIn(this.input.source, source);
    const own = source.versions.filter(({ txg }) => txg < newest).map((version) => ({ dataset: source, version }));
    const holderOf = ({ guid }: Version): Copy | undefined =>
      [model.holderOf(guid)].find((copy) => copy && !this.input.unusable.has(copy.firstName));
    const base = [...(origin ? [origin] : []), ...own].findLast(({ version }) => holderOf(version));
    const holder = base && holderOf(base.version);
    if (!base || !holder) return this.sendAfter(-1, null, null);
    const label = holder.snapshots.find(({ guid }) => guid === base.version.guid)?.label;
    this.sendAfter(base.version.txg, nameIn(base.dataset.name, base.version), `${holder.name}@${label}`);
  }

  private sendAfter(txg: number, firstBase: string | null, firstOrigin: string | null): void {
    const { source } = this;
    const { destination: dataset } = this.plan;
    let base = firstBase;
    let origin = firstOrigin;
    for (const version of snapshotsOf(source).filter((each) => each.txg > txg)) {
      this.freeLabel(this.model.at(dataset), version.label);
      this.add({ kind: 'send', dataset, source, base, version, origin });
      base = nameIn(source.name, version);
      origin = null;
    }
  }

  /** The source has used a name again. The earlier snapshot stays, under another. */
  private freeLabel(copy: Copy | undefined, label: string): void {
    const earlier = copy?.snapshots.find((each) => each.label === label);
    if (!copy || !earlier) return;
    this.add({
      kind: 'rename-snapshot',
      dataset: copy.name,
      from: label,
      to: `${label}-earlier-${earlier.guid.slice(-6)}`,
    });
  }

  /** Where the source owns the snapshot that its copy is a clone of, it was promoted. */
  private promote(): void {
    const { model } = this;
    const copy = model.at(this.plan.destination);
    while (copy?.originGuid && this.ownGuids.has(copy.originGuid)) {
      const former = model.holderOf(copy.originGuid);
      if (!former) return;
      const taken = former.snapshots.slice(0, former.snapshots.findIndex(({ guid }) => guid === copy.originGuid) + 1);
      for (const { label } of taken)
        if (copy.snapshots.some((each) => each.label === label)) this.freeLabel(former, label);
      this.add({ kind: 'promote', dataset: copy.name });
    }
  }
}

function setAside(model: TargetModel, { name }: Copy, suffix: string): BackupStep {
  let to = `${name}-${suffix}`;
  for (let number = 2; model.at(to); number++) to = `${name}-${suffix}.${number}`;
  return { kind: 'rename', from: name, to };
}

/** The steps for one dataset, from the target as the model has it. They are applied to the model. */
export const planDataset = (input: PlanInput, model: TargetModel, source: VersionedDataset): DatasetPlan =>
  new DatasetPlanner(input, model, source).plan;

/** Sets aside the copies of datasets that the source no longer has. They are applied to the model. */
export function planLeftovers(input: PlanInput, model: TargetModel, earlierTop: string | null): BackupStep[] {
  const steps: BackupStep[] = [];
  const add = (step: BackupStep): void => {
    steps.push(step);
    model.apply(step);
  };
  // A dataset that is left out keeps its copy where that is.
  const leftOut = input.source.filter((dataset) => !input.chosen.includes(dataset));
  const matched = new Set(leftOut.map(({ name }) => input.matches.get(name)));
  const destinations = new Set(input.source.map(({ name }) => renamed(name, topOf(input), input.targetRoot)));
  const cameFromSource = ({ backupOf }: Copy): boolean =>
    backupOf !== null && [topOf(input), earlierTop].some((top) => top && isWithin(backupOf, top));
  const isLeftOver = (copy: Copy): boolean =>
    cameFromSource(copy) && !destinations.has(copy.name) && !matched.has(copy.firstName);
  const isEmpty = (copy: Copy): boolean =>
    copy.snapshots.length === 0 &&
    copy.originGuid === null &&
    !copy.resumeToken &&
    !model.copies.some(({ name }) => parentOf(name) === copy.name);

  for (const copy of model.copies.toReversed())
    if (isLeftOver(copy) && isEmpty(copy) && copy.sourcePool === STAND_IN)
      add({ kind: 'remove-stand-in', dataset: copy.name });
  for (const copy of input.recursive ? model.copies.toSorted((a, b) => a.name.length - b.name.length) : []) {
    const isInPlace = isWithin(copy.name, input.targetRoot) && !isAside(copy.name.slice(input.targetRoot.length));
    if (isLeftOver(copy) && isInPlace) add(setAside(model, copy, `aside-${input.stamp}`));
  }
  return steps;
}

export function inBackupOrder({ source, chosen }: Pick<PlanInput, 'source' | 'chosen'>): VersionedDataset[] {
  const byName = new Map(chosen.map((dataset) => [dataset.name, dataset]));
  return inDependencyOrder(
    chosen,
    ({ name }) => byName.get(parentOf(name)),
    (dataset) => byName.get(originIn(source, dataset)?.dataset.name ?? ''),
  );
}

export interface Plan {
  datasets: DatasetPlan[];
  leftovers: BackupStep[];
}

/** What happens if every step succeeds, and every loss is agreed to. The model ends as the target then would. */
export function planBackup(input: PlanInput, model: TargetModel): Plan {
  const earlierTop = model.at(input.targetRoot)?.backupOf ?? null;
  const datasets = inBackupOrder(input).map((dataset) => planDataset(input, model, dataset));
  return { datasets, leftovers: planLeftovers(input, model, earlierTop) };
}
