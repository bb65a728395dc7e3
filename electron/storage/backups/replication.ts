import { describeError, messageOf, PoolbarError } from '../../common/errors';
import { timeStamp } from '../../common/format';
import { datasetOf, isWithin, parentOf } from '../../common/text';
import type { Consent, TargetKeep } from '../../contract/snapshots';
import { log, passOver } from '../../platform/log';
import { parseResumeToken } from '../../zfs/replication';
import { originIn, snapshotsOf, type TreeDataset } from '../../zfs/trees';
import { describeStep } from './describing';
import { splitKeysIfAtRisk } from './encryption-roots';
import { attempt, readTree, run, TargetLost } from './endpoint';
import { manifestCarriers } from './manifest';
import { matchCopies } from './matching';
import { locateSnapshot } from './moments';
import { planBackup, planDataset, planLeftovers, type DatasetPlan, type Job, type Loss } from './plan';
import type { Source } from './source';
import { Stepper, type Route } from './steps';
import { TargetModel, type Step } from './target-model';
import { makeRoom, removeFromTarget, unwantedOn } from './thinning';

export interface ReplicationOptions extends Omit<Route, 'makeRoom'> {
  root: string;
  recursive: boolean;
  keep: TargetKeep | null;
  consent: Consent;
  /** Why datasets are not up to date, by name. It begins with those that got no snapshot. */
  failures: Map<string, string>;
}

export function jobOf(
  { source, recursive, sourcePool, root }: Pick<ReplicationOptions, 'source' | 'recursive' | 'sourcePool' | 'root'>,
  target: readonly TreeDataset[],
): Job {
  const matches = matchCopies(source.tree, target);
  return {
    source: source.tree,
    chosen: source.chosen,
    recursive,
    sourcePool,
    targetRoot: root,
    stamp: timeStamp(new Date()),
    matches,
  };
}

/** The source's snapshots that have clones. The target needs them to keep those clones as clones. */
export const originsIn = ({ tree }: Source): string[] =>
  tree.flatMap((dataset) => originIn(tree, dataset)?.point.guid ?? []);

/** Brings a copy up to date. A step that fails stops only what depends on it. */
export class Replication {
  readonly stepper: Stepper;
  model = new TargetModel([]);
  /** The losses that nobody has agreed to. Their datasets were left alone. */
  readonly unagreed: Loss[] = [];
  /** Snapshots that went early, to make room. */
  readonly removedEarly: string[] = [];
  /** Failures that belong to no dataset of the source. */
  readonly otherFailures: string[] = [];
  private readonly needed = new Set<string>();
  private readonly skipped = new Set<string>();

  constructor(private readonly options: ReplicationOptions) {
    this.stepper = new Stepper({ ...options, makeRoom: (bytes) => this.makeRoom(bytes) });
  }

  /** The newest of a source dataset's snapshots that the target has. */
  baseOf({ points }: TreeDataset): string | undefined {
    return points.findLast(({ guid }) => this.model.holderOf(guid))?.guid;
  }

  /** Finishes or discards the receives that were cut off, and returns the target as it then is. */
  async readTarget(): Promise<TreeDataset[]> {
    const { there, root } = this.options;
    let target = await readTree(there, root);
    this.model = new TargetModel(target);
    this.protectNewestCopy(target);
    const unfinished = target.filter(({ resumeToken }) => resumeToken !== null);
    for (const dataset of unfinished) await this.finish(dataset);
    if (unfinished.length > 0) target = await readTree(there, root);
    this.model = new TargetModel(target);
    return target;
  }

  /** `onPlanned` gets the GUIDs of the snapshots that will be sent, or sent from. */
  async run(target: readonly TreeDataset[], onPlanned: (guids: Set<string>) => void): Promise<void> {
    const { there, here, source, root } = this.options;
    const job = jobOf(this.options, target);
    const earlierTop = this.model.at(root)?.backupOf ?? null;
    const plan = planBackup(job, this.model.clone());
    const steps = plan.datasets.flatMap((each) => each.steps);
    const sent = steps.flatMap((step) => (step.kind === 'send' ? step.point : []));
    this.stepper.total = sent.reduce((sum, { written }) => sum + written, 0);
    onPlanned(new Set([...sent.map(({ guid }) => guid), ...source.chosen.flatMap((each) => this.baseOf(each) ?? [])]));

    if (target.length === 0 && parentOf(root).includes('/')) await run(there, ['zfs', 'create', '-p', parentOf(root)]);
    const moves = steps.some(({ kind }) => kind === 'rename' || kind === 'promote');
    if (there === here) await splitKeysIfAtRisk(here, source.tree, target, job.matches, moves);
    for (const planned of plan.datasets) await this.attempt(planned.source.name, () => this.copyDataset(job, planned));
    // After a failure, what looks left over may only be waiting for its parent.
    if (this.skipped.size > 0) return;
    for (const step of planLeftovers(job, this.model.clone(), earlierTop)) {
      await this.take(step).catch((error) =>
        this.otherFailures.push(`${describeStep(step)} failed. ${messageOf(error)}`),
      );
    }
  }

  async thin(): Promise<void> {
    const { there, root, keep, source } = this.options;
    if (!keep) return;
    const unwanted = unwantedOn(this.model, { root, keep, needed: new Set(originsIn(source)) });
    this.otherFailures.push(...(await removeFromTarget(there, this.model, unwanted)));
  }

  isCurrent(dataset: TreeDataset): boolean {
    return (
      !this.options.failures.has(dataset.name) &&
      !this.skipped.has(dataset.name) &&
      this.baseOf(dataset) === snapshotsOf(dataset).at(-1)?.guid
    );
  }

  private async attempt(dataset: string, work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (error instanceof TargetLost || this.options.signal.aborted) throw error;
      log(`Backing up ${dataset} failed: ${describeError(error)}`);
      this.options.failures.set(dataset, messageOf(error));
      this.skipped.add(dataset);
    }
  }

  private async take(step: Step): Promise<void> {
    await this.stepper.take(step);
    this.model.apply(step);
  }

  private async copyDataset(job: Job, planned: DatasetPlan): Promise<void> {
    const { source, destination } = planned;
    const { consent } = this.options;
    const unagreed = (losses: Loss[]): Loss[] =>
      losses.filter(({ text }) => !consent.force && !consent.agreed?.includes(text));
    if (this.skipped.has(source.name)) return;
    // Earlier failures may have left the target other than planned, so the plan is made again from what is there.
    const { steps, losses } = planDataset(job, this.model.clone(), source);
    const isPlaced = await this.ensureParent(job, planned);
    const open = unagreed(isPlaced ? losses : planned.losses);
    this.unagreed.push(...open);
    if (open.length > 0 || (!isPlaced && this.unagreed.length > 0)) return void this.skipped.add(source.name);

    const makesClone = (all: Step[]): boolean => all.some((step) => step.kind === 'send' && step.origin);
    if (!isPlaced) throw new PoolbarError('zfs', `${parentOf(destination)} is not ready for it.`);
    if (makesClone(planned.steps) && !makesClone(steps))
      throw new PoolbarError('zfs', `Its origin, ${source.origin}, is not on the target yet.`);
    for (const step of steps) await this.take(step);
    if (snapshotsOf(source).length === 0 && !this.options.failures.has(source.name)) {
      throw new PoolbarError('missing', 'It has no snapshot, and can’t be given one.');
    }
  }

  /** Whether a dataset's parent is on the target. One that could not be sent gets an empty stand-in. */
  private async ensureParent(job: Job, { source, destination }: DatasetPlan): Promise<boolean> {
    const parent = job.chosen.find(({ name }) => name === parentOf(source.name));
    if (!parent) return true;
    const dataset = parentOf(destination);
    const occupant = this.model.at(dataset);
    if (occupant) return occupant.backupOf === parent.name || occupant.firstName === job.matches.get(parent.name);
    if (dataset !== job.targetRoot && !this.model.at(parentOf(dataset))) return false;
    const step: Step = { kind: 'stand-in', dataset, source: parent };
    // A first receive that was cut off has made the dataset already.
    const isThere = parent.points.some(({ guid }) => this.stepper.halfSent.has(guid));
    if (isThere) this.model.apply(step);
    else await this.take(step);
    return true;
  }

  private async finish({ name, resumeToken, backupOf }: TreeDataset): Promise<void> {
    const { here, there, source } = this.options;
    const token = resumeToken ?? '';
    const trial = await attempt(here, ['zfs', 'send', '-nvP', '-t', token]);
    const wanted = parseResumeToken(trial.stdout + trial.stderr);
    // The token comes from the other machine, which must not get to choose what we send.
    const found = locateSnapshot(source.chosen, wanted?.guid ?? null);
    if (found && trial.status === 0) {
      return this.attempt(found.dataset.name, () => this.stepper.resume(name, token, found.dataset, found.point));
    }
    // Its snapshot is gone, so that step starts again.
    const wasOurs = wanted && [source.top, backupOf].some((top) => top && isWithin(datasetOf(wanted.name), top));
    if (wasOurs)
      await run(there, ['zfs', 'receive', '-A', name]).catch(passOver(`Discarding the unfinished copy in ${name}`));
  }

  /** Until this run is whole, the last one that was must stay. */
  private protectNewestCopy(target: readonly TreeDataset[]): void {
    const { keep, source } = this.options;
    if (!keep) return;
    const label = manifestCarriers(target).at(-1)?.point.label;
    for (const guid of originsIn(source)) this.needed.add(guid);
    for (const snapshots of target.map(snapshotsOf)) {
      for (const point of snapshots)
        if (point.label === label || point === snapshots.at(-1)) this.needed.add(point.guid);
    }
  }

  private async makeRoom(bytes: number): Promise<boolean> {
    const { there, root, keep } = this.options;
    if (!keep || !this.model.at(root)) return false;
    const removed = await makeRoom(there, this.model, { root, keep, needed: this.needed }, bytes);
    this.removedEarly.push(...removed);
    return removed.length > 0;
  }
}
