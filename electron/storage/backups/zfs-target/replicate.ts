import { sideBySide } from '../../../common/async';
import { lineOf } from '../../../common/backups/losses';
import { describeError, messageOf, PoolbarError } from '../../../common/errors';
import { isWithin, lines, parentOf } from '../../../common/text';
import { datasetOf } from '../../../common/zfs-names';
import type { Dataset } from '../../../contract/datasets';
import type { Loss } from '../../../contract/reports';
import { log, passOver } from '../../../platform/log';
import { ZFS_FAILURES } from '../../../vm/process';
import { parseResumeToken } from '../../../zfs/formats/send-output';
import { locateSnapshot, snapshotsOf, type VersionedDataset } from '../../../zfs/trees';
import { nameIn } from '../../../zfs/versions';
import { listExisting } from '../../catalog/listings';
import { manifestCarriers } from '../../catalog/manifest';
import { Damaged, Unsendable } from '../../transfer/errors';
import { endsTransfer } from '../../transfer/transfer';
import { splitKeys, splitKeysIfAtRisk } from '../encryption-roots';
import type { BackupOptions } from '../target';
import { TargetModel, type BackupStep, type Send } from './planning/model';
import { planBackup, planDataset, planLeftovers, type DatasetPlan, type PlanInput } from './planning/plan';
import { originsIn, readPlanInput, readTarget, sendsIn } from './planning/plan-input';
import { describeStep } from './planning/plan-text';
import { TargetPruner } from './prune-target';
import { Stepper, type Route } from './run-step';

/** Small streams mostly wait for transactions, which those that run together share. */
const SMALL_STREAMS_AT_ONCE = 4;
const SMALL_BYTES = 16 << 20;

export interface ReplicationOptions extends Omit<Route, 'makeRoom'> {
  request: BackupOptions;
  /** Why datasets got no snapshot, by name. */
  refused: ReadonlyMap<string, string>;
}

/** Whether a dataset only gets a few changes, so that no other's steps depend on it or are disturbed by it. */
const isSmallUpdate = ({ steps }: DatasetPlan): boolean =>
  steps.every((step) => step.kind === 'send' && step.base && !step.origin && (step.version.written ?? 0) < SMALL_BYTES);

/** Whether a copy has the properties that a receive would give it. */
const isMarked = (copy: Dataset, source: Dataset, sourcePool: string): boolean =>
  copy.backupOf === source.name &&
  copy.sourcePool === sourcePool &&
  copy.readOnly &&
  (copy.type === 'volume' || copy.canMount === 'noauto');

/** Keeps the order of some items, and groups the neighbours that `joins` picks. Every other item is a group alone. */
function inRuns<T>(items: readonly T[], joins: (item: T) => boolean): T[][] {
  const runs: T[][] = [];
  for (const item of items) {
    const run = runs.at(-1);
    if (run?.[0] !== undefined && joins(run[0]) && joins(item)) run.push(item);
    else runs.push([item]);
  }
  return runs;
}

/** Brings a copy up to date. A step that fails stops only what depends on it. */
export class Replication {
  readonly stepper: Stepper;
  model = new TargetModel([]);
  /** The losses that nobody has agreed to. Their datasets were left alone. */
  readonly unagreed: Loss[] = [];
  /** Why datasets are not up to date, by name. */
  readonly failures: Map<string, string>;
  /** Failures that belong to no dataset of the source. */
  readonly otherFailures: string[] = [];
  /** What the user should know of a run that succeeds. */
  readonly notes: string[] = [];
  /** Why old snapshots were not sent, by name. */
  readonly passedOver = new Map<string, string>();
  /** The datasets whose copy was left as it is. */
  readonly skipped = new Set<string>();
  /** Null where the target keeps everything. */
  readonly pruner: TargetPruner | null;
  /** The snapshots that stay even on a full target. */
  private needed = new Set<string>();

  constructor(private readonly options: ReplicationOptions) {
    const { here, there, root, request, refused } = options;
    this.failures = new Map(refused);
    this.pruner = typeof request.keep === 'object' ? new TargetPruner(there, root, request.keep, !here.isLocal) : null;
    const makeRoom = async (bytes: number): Promise<boolean> =>
      (await this.pruner?.makeRoom(this.model, this.needed, bytes)) ?? false;
    this.stepper = new Stepper({ ...options, makeRoom });
  }

  /** The newest of a source dataset's snapshots that the target has. */
  baseOf({ versions }: VersionedDataset): string | undefined {
    return versions.findLast(({ guid }) => this.model.holderOf(guid))?.guid;
  }

  /** Finishes or discards the receives that were cut off in a target, and returns the target as it then is. */
  async resume(asRead: VersionedDataset[]): Promise<VersionedDataset[]> {
    const { there, root } = this.options;
    await this.useTarget(asRead);
    this.needed = this.neededUntilWhole(asRead);
    const unfinished = asRead.filter(({ resumeToken }) => resumeToken !== null);
    if (unfinished.length === 0) return asRead;
    for (const dataset of unfinished) await this.finish(dataset);
    const target = await readTarget(there, root);
    await this.useTarget(target);
    return target;
  }

  private async useTarget(target: readonly VersionedDataset[]): Promise<void> {
    await this.pruner?.readDates(target);
    this.model = new TargetModel(target);
  }

  /** `onPlanned` gets the GUIDs of the snapshots that will be sent, or sent from. */
  async run(target: readonly VersionedDataset[], onPlanned: (guids: Set<string>) => void): Promise<void> {
    const { there, here, source, root, request, sourcePool } = this.options;
    const { input, rekeyed } = await readPlanInput(this.options, source, target, request);
    this.model = new TargetModel(target);
    const earlierTop = this.model.at(root)?.backupOf ?? null;
    const plan = planBackup(input, this.model.clone());
    const steps = plan.datasets.flatMap((each) => each.steps);
    const sent = sendsIn(plan).map(({ version }) => version);
    onPlanned(new Set([...sent.map(({ guid }) => guid), ...this.bases()]));
    await here.catalog.fillInDetails(sent);
    this.stepper.total = sent.reduce((sum, { written = 0 }) => sum + written, 0);

    if (target.length === 0) await this.createParents();
    await splitKeys(there, rekeyed);
    this.notes.push(...rekeyed.map((copy) => `${copy} had been given another key, and now has its source’s again.`));
    const moves = steps.some(({ kind }) => kind === 'rename' || kind === 'promote');
    const keyed = rekeyed.length > 0 ? await readTarget(there, root) : target;
    if (there.isLocal) await splitKeysIfAtRisk(there, source.tree, keyed, input.matches, moves);
    await this.stepper.bookmark(sendsIn(plan));

    // Where nothing moves, the copies keep their names and their marks.
    const small = new Set(moves ? [] : plan.datasets.filter(isSmallUpdate));
    for (const { source: dataset, destination } of small) {
      const copy = target.find(({ name }) => name === destination);
      if (copy && isMarked(copy, dataset, sourcePool)) this.stepper.marked.add(destination);
    }
    const copy = (planned: DatasetPlan): Promise<void> =>
      this.isolate(planned.source.name, () => this.copyDataset(input, planned));
    for (const group of inRuns(plan.datasets, (planned) => small.has(planned)))
      await sideBySide(SMALL_STREAMS_AT_ONCE, group, copy);
    // After a failure, what looks left over may only be waiting for its parent.
    if (this.skipped.size > 0) return;
    for (const step of planLeftovers(input, this.model.clone(), earlierTop)) {
      await this.take(step).catch((error) =>
        this.otherFailures.push(`${describeStep(step)} failed. ${messageOf(error)}`),
      );
    }
  }

  async prune(): Promise<void> {
    const needed = new Set([...originsIn(this.options.source), ...this.bases()]);
    this.otherFailures.push(...((await this.pruner?.prune(this.model, needed)) ?? []));
  }

  isCurrent(dataset: VersionedDataset): boolean {
    return (
      !this.failures.has(dataset.name) &&
      !this.skipped.has(dataset.name) &&
      this.baseOf(dataset) === snapshotsOf(dataset).at(-1)?.guid
    );
  }

  /** A target's own snapshots can follow these, so they need not be its newest. */
  private bases(): string[] {
    return this.options.source.chosen.flatMap((each) => this.baseOf(each) ?? []);
  }

  /** Makes the datasets above the copy. On Linux only root may mount, and `zfs create -p` fails for anyone else when it tries to. */
  private async createParents(): Promise<void> {
    const { there, root } = this.options;
    const parts = parentOf(root).split('/');
    const parents = parts.map((_, at) => parts.slice(0, at + 1).join('/')).slice(1);
    if (parents.length === 0) return;
    if (there.isLocal) return void (await there.run(['zfs', 'create', '-p', parentOf(root)]));
    const existing = lines(await listExisting(there, ['zfs', 'list', '-Ho', 'name', ...parents]));
    for (const parent of parents.filter((name) => !existing.includes(name)))
      await there.run(['zfs', 'create', '-o', 'canmount=off', parent]);
  }

  /** Does one dataset's work. Its failure is noted, and stops no other dataset. */
  private async isolate(dataset: string, work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (endsTransfer(error, this.options)) throw error;
      log(`Backing up ${dataset} failed: ${describeError(error)}`);
      this.failures.set(dataset, messageOf(error));
      this.skipped.add(dataset);
    }
  }

  private async take(step: BackupStep): Promise<void> {
    await this.stepper.take(step);
    this.model.apply(step);
  }

  /** An old snapshot that can't be sent is passed over: the next one is sent from the same base. */
  private async takeAll(steps: readonly BackupStep[]): Promise<void> {
    const newest = steps.findLast(({ kind }) => kind === 'send');
    const knownDamage = new Map<string, Damaged>();
    let unsent: Send | null = null;
    for (const planned of steps) {
      if (planned.kind !== 'send') {
        await this.take(planned);
        continue;
      }
      const step: typeof planned = unsent ? { ...planned, base: unsent.base, origin: unsent.origin } : planned;
      const snapshot = nameIn(step.source.name, step.version);
      try {
        const damage = knownDamage.get(snapshot);
        if (damage && planned !== newest) throw damage;
        await this.take(step);
        unsent = null;
      } catch (error) {
        if (!(error instanceof Unsendable) || planned === newest) throw error;
        if (error instanceof Damaged) for (const name of error.snapshots) knownDamage.set(name, error);
        this.passedOver.set(snapshot, error.message);
        unsent = step;
      }
    }
  }

  private async copyDataset(input: PlanInput, planned: DatasetPlan): Promise<void> {
    const { source, destination } = planned;
    const { request: consent } = this.options;
    const unagreed = (losses: Loss[]): Loss[] =>
      losses.filter((loss) => !consent.force && !consent.agreed?.includes(lineOf(loss)));
    if (this.skipped.has(source.name)) return;
    // Earlier failures may have left the target other than planned, so the plan is made again from what is there.
    const { steps, losses } = planDataset(input, this.model.clone(), source);
    const isPlaced = await this.ensureParent(input, planned);
    const open = unagreed(isPlaced ? losses : planned.losses);
    this.unagreed.push(...open);
    if (open.length > 0 || (!isPlaced && this.unagreed.length > 0)) return void this.skipped.add(source.name);

    const makesClone = (all: BackupStep[]): boolean => all.some((step) => step.kind === 'send' && step.origin);
    if (!isPlaced) throw new PoolbarError('zfs', `${parentOf(destination)} is not ready for it.`);
    if (makesClone(planned.steps) && !makesClone(steps) && !this.passedOver.has(source.origin ?? ''))
      throw new PoolbarError('zfs', `Its origin, ${source.origin}, is not on the target yet.`);
    await this.takeAll(steps);
    if (snapshotsOf(source).length === 0 && !this.failures.has(source.name)) {
      throw new PoolbarError('missing', 'It has no snapshot, and can’t be given one.');
    }
  }

  /** Whether a dataset's parent is on the target. One that could not be sent gets an empty stand-in. */
  private async ensureParent(input: PlanInput, { source, destination }: DatasetPlan): Promise<boolean> {
    const parent = input.chosen.find(({ name }) => name === parentOf(source.name));
    if (!parent) return true;
    const dataset = parentOf(destination);
    const occupant = this.model.at(dataset);
    if (occupant) return occupant.backupOf === parent.name || occupant.firstName === input.matches.get(parent.name);
    if (dataset !== input.targetRoot && !this.model.at(parentOf(dataset))) return false;
    const step: BackupStep = { kind: 'stand-in', dataset, source: parent };
    // A first receive that was cut off has made the dataset already.
    const isThere = parent.versions.some(({ guid }) => this.stepper.halfSent.has(guid));
    if (isThere) this.model.apply(step);
    else await this.take(step);
    return true;
  }

  private async finish({ name, resumeToken, backupOf }: VersionedDataset): Promise<void> {
    const { here, there, source } = this.options;
    const token = resumeToken ?? '';
    const trial = await here.attempt(['zfs', 'send', '-nvP', '-t', token], ZFS_FAILURES);
    const wanted = parseResumeToken(trial.stdout + trial.stderr);
    // The token comes from the other machine, which must not get to choose what we send.
    const found = locateSnapshot(source.chosen, wanted?.guid ?? null);
    if (found && trial.status === 0) {
      // A damaged stream has been discarded, and the plan then passes its snapshot over.
      const resume = (): Promise<void> =>
        this.stepper.resume(name, token, found.dataset, found.version).catch((error) => {
          if (!(error instanceof Damaged)) throw error;
        });
      return this.isolate(found.dataset.name, resume);
    }
    // The stream's snapshot is gone, so that step starts again.
    const wasOurs = wanted && [source.top, backupOf].some((top) => top && isWithin(datasetOf(wanted.name), top));
    if (wasOurs)
      await there.run(['zfs', 'receive', '-A', name]).catch(passOver(`Discarding the unfinished copy in ${name}`));
  }

  /** The snapshots that must stay until this run is whole, which include the last whole backup. */
  private neededUntilWhole(target: readonly VersionedDataset[]): Set<string> {
    const newest = [manifestCarriers(target), ...target.map(snapshotsOf)].flatMap((all) => all.at(-1)?.guid ?? []);
    return new Set([...originsIn(this.options.source), ...this.bases(), ...newest]);
  }
}
