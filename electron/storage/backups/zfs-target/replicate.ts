import { describeError, messageOf, PoolbarError } from '../../../common/errors';
import { timeStamp } from '../../../common/format';
import { datasetOf, isWithin, lines, parentOf } from '../../../common/text';
import type { Consent, TargetKeep } from '../../../contract/snapshots';
import { log, passOver } from '../../../platform/log';
import { parseResumeToken } from '../../../zfs/send-output';
import { nameOfPoint, originIn, snapshotsOf, type TreeDataset } from '../../../zfs/trees';
import { attempt, endsTransfer, listExisting, readTree, run } from '../../transfer/endpoint';
import { Damaged, Unsendable } from '../../transfer/errors';
import { splitKeys, splitKeysIfAtRisk } from '../encryption-roots';
import { readRootKeys } from '../keys';
import { manifestCarriers } from '../manifest';
import type { Source } from '../source';
import { matchCopies } from './match';
import { TargetModel, type Step } from './model';
import { planBackup, planDataset, planLeftovers, type DatasetPlan, type Job, type Loss } from './plan';
import { describeStep, lineOf } from './plan-text';
import { makeRoom, removeFromTarget, unwantedOn } from './prune-target';
import { locateSnapshot } from './recovery-points';
import { Stepper, type Route } from './run-step';
import { findUnusableCopies } from './unusable-copies';

export interface ReplicationOptions extends Omit<Route, 'makeRoom'> {
  root: string;
  recursive: boolean;
  keep: TargetKeep | null;
  consent: Consent;
  /** The copies that are set aside, and sent again in full. */
  damaged?: string[];
  /** Why datasets are not up to date, by name. It begins with those that got no snapshot. */
  failures: Map<string, string>;
}

type JobOptions = Pick<
  ReplicationOptions,
  'here' | 'there' | 'source' | 'recursive' | 'sourcePool' | 'root' | 'damaged'
>;

/** Also returns the copies in our own guest that have a foreign key. Those can be given their own back, and go on. */
export async function jobOf(options: JobOptions, tree: readonly TreeDataset[]): Promise<[job: Job, rekeyed: string[]]> {
  const { here, there, source, recursive, sourcePool, root: targetRoot, damaged } = options;
  const matches = matchCopies(source.tree, tree);
  const isEncrypted = source.chosen.some(({ encryptionRoot }) => encryptionRoot !== null);
  const roots = await readRootKeys(there, isEncrypted ? tree : []);
  const unusable = findUnusableCopies(source.chosen, { tree, roots }, matches, damaged);
  const rekeyed = there === here ? [...unusable.keys()].filter((copy) => unusable.get(copy) === 'foreign-key') : [];
  for (const copy of rekeyed) unusable.delete(copy);
  const stamp = timeStamp(new Date());
  const job = {
    source: source.tree,
    chosen: source.chosen,
    recursive,
    sourcePool,
    targetRoot,
    stamp,
    matches,
    unusable,
  };
  return [job, rekeyed];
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
  /** What the user should know of a run that succeeds. */
  readonly notes: string[] = [];
  /** Why old snapshots were not sent, by name. */
  readonly passedOver = new Map<string, string>();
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
    const [job, rekeyed] = await jobOf(this.options, target);
    const earlierTop = this.model.at(root)?.backupOf ?? null;
    const plan = planBackup(job, this.model.clone());
    const steps = plan.datasets.flatMap((each) => each.steps);
    const sent = steps.flatMap((step) => (step.kind === 'send' ? step.point : []));
    this.stepper.total = sent.reduce((sum, { written }) => sum + written, 0);
    onPlanned(new Set([...sent.map(({ guid }) => guid), ...source.chosen.flatMap((each) => this.baseOf(each) ?? [])]));

    if (target.length === 0) await this.createParents();
    await splitKeys(here, rekeyed);
    this.notes.push(...rekeyed.map((copy) => `${copy} had been given another key, and now has its source’s again.`));
    const moves = steps.some(({ kind }) => kind === 'rename' || kind === 'promote');
    const keyed = rekeyed.length > 0 ? await readTree(there, root) : target;
    if (there === here) await splitKeysIfAtRisk(here, source.tree, keyed, job.matches, moves);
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
    const unwanted = unwantedOn(this.model, { root, keep, needed: new Set([...originsIn(source), ...this.bases()]) });
    this.otherFailures.push(...(await removeFromTarget(there, this.model, unwanted)));
  }

  isCurrent(dataset: TreeDataset): boolean {
    return (
      !this.options.failures.has(dataset.name) &&
      !this.skipped.has(dataset.name) &&
      this.baseOf(dataset) === snapshotsOf(dataset).at(-1)?.guid
    );
  }

  /** A target's own snapshots can follow these, so they need not be its newest. */
  private bases(): string[] {
    return this.options.source.chosen.flatMap((each) => this.baseOf(each) ?? []);
  }

  /** On Linux only root may mount, and `zfs create -p` fails for anyone else when it tries to. */
  private async createParents(): Promise<void> {
    const { here, there, root } = this.options;
    const parts = parentOf(root).split('/');
    const parents = parts.map((_, at) => parts.slice(0, at + 1).join('/')).slice(1);
    if (parents.length === 0) return;
    if (there === here) return void (await run(here, ['zfs', 'create', '-p', parentOf(root)]));
    const existing = lines(await listExisting(there, ['zfs', 'list', '-Ho', 'name', ...parents]));
    for (const parent of parents.filter((name) => !existing.includes(name)))
      await run(there, ['zfs', 'create', '-o', 'canmount=off', parent]);
  }

  private async attempt(dataset: string, work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (endsTransfer(error, this.options)) throw error;
      log(`Backing up ${dataset} failed: ${describeError(error)}`);
      this.options.failures.set(dataset, messageOf(error));
      this.skipped.add(dataset);
    }
  }

  private async take(step: Step): Promise<void> {
    await this.stepper.take(step);
    this.model.apply(step);
  }

  /** An old snapshot that can't be sent is passed over: the next one is sent from the same base. */
  private async takeAll(steps: readonly Step[]): Promise<void> {
    const newest = steps.findLast(({ kind }) => kind === 'send');
    const knownDamage = new Map<string, Damaged>();
    let unsent: Extract<Step, { kind: 'send' }> | null = null;
    for (const planned of steps) {
      if (planned.kind !== 'send') {
        await this.take(planned);
        continue;
      }
      const step: typeof planned = unsent ? { ...planned, base: unsent.base, origin: unsent.origin } : planned;
      const snapshot = nameOfPoint(step.source.name, step.point);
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

  private async copyDataset(job: Job, planned: DatasetPlan): Promise<void> {
    const { source, destination } = planned;
    const { consent } = this.options;
    const unagreed = (losses: Loss[]): Loss[] =>
      losses.filter((loss) => !consent.force && !consent.agreed?.includes(lineOf(loss)));
    if (this.skipped.has(source.name)) return;
    // Earlier failures may have left the target other than planned, so the plan is made again from what is there.
    const { steps, losses } = planDataset(job, this.model.clone(), source);
    const isPlaced = await this.ensureParent(job, planned);
    const open = unagreed(isPlaced ? losses : planned.losses);
    this.unagreed.push(...open);
    if (open.length > 0 || (!isPlaced && this.unagreed.length > 0)) return void this.skipped.add(source.name);

    const makesClone = (all: Step[]): boolean => all.some((step) => step.kind === 'send' && step.origin);
    if (!isPlaced) throw new PoolbarError('zfs', `${parentOf(destination)} is not ready for it.`);
    if (makesClone(planned.steps) && !makesClone(steps) && !this.passedOver.has(source.origin ?? ''))
      throw new PoolbarError('zfs', `Its origin, ${source.origin}, is not on the target yet.`);
    await this.takeAll(steps);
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
      // A damaged stream has been discarded, and the plan then passes its snapshot over.
      const resume = (): Promise<void> =>
        this.stepper.resume(name, token, found.dataset, found.point).catch((error) => {
          if (!(error instanceof Damaged)) throw error;
        });
      return this.attempt(found.dataset.name, resume);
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
    for (const guid of [...originsIn(source), ...this.bases()]) this.needed.add(guid);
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
