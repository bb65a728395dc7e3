import { PoolbarError } from '../../../common/errors';
import { count, groupBy, isWithin, poolOf } from '../../../common/text';
import type { BackupPlan, BackupRequest, TargetKeep } from '../../../contract/snapshots';
import { passOver } from '../../../platform/log';
import { nameOfPoint, snapshotsOf } from '../../../zfs/trees';
import type { Claims, ClaimsByPool } from '../../snapshots/claims';
import { idOfPool, readTree, run, type Endpoint, type Transfer } from '../../transfer/endpoint';
import { checkAreApart, checkPoolIsOpen, withCopy } from '../address';
import { joinKeys } from '../encryption-roots';
import { recoverFromFile } from '../file-target/read';
import { backUpToFile } from '../file-target/write';
import { writeManifest } from '../manifest';
import type { RecoveryNeeds } from '../recovery/recover';
import {
  describeSource,
  isReadOnly,
  newLabel,
  readSource,
  snapshotSource,
  tagOf,
  takesSnapshots,
  unsnapshottedChanges,
  type Source,
} from '../source';
import { TargetModel } from './model';
import { planBackup } from './plan';
import { describePlan, questionAbout } from './plan-text';
import { removePoints, unneededPoints } from './prune-source';
import { unwantedOn } from './prune-target';
import { jobOf, originsIn, Replication, type ReplicationOptions } from './replicate';

export interface BackupNeeds extends RecoveryNeeds {
  claims: ClaimsByPool;
}

export type BackupOptions = BackupRequest & Pick<BackupPlan, 'exclude' | 'keep'> & Pick<ReplicationOptions, 'damaged'>;

/** One run of a backup to a pool, here or on another machine. */
class Run {
  private readonly claim = new Set<string>();
  private readonly claims: Claims;
  private readonly keep: TargetKeep | null;

  constructor(
    private readonly needs: BackupNeeds,
    private readonly request: BackupOptions,
    private readonly ends: { here: Endpoint; there: Endpoint; root: string },
    private readonly ids: { tag: string; sourcePool: string },
  ) {
    this.claims = needs.claims.of(request.source);
    this.keep = typeof request.keep === 'object' ? request.keep : null;
  }

  async describe(): Promise<string> {
    const { there, root } = this.ends;
    const source = await this.currentSource();
    const label = newLabel(this.ids.tag);
    for (const each of source.chosen.filter((dataset) => takesSnapshots(source, dataset))) {
      const unmade = { label, isSnapshot: true, guid: each.name, txg: Number.MAX_SAFE_INTEGER, createdAt: Date.now() };
      each.points.push({ ...unmade, written: each.written, isPinned: false, ivSet: null, momentAt: null });
    }
    const target = await readTree(there, root);
    // A run first resumes these.
    const model = new TargetModel(target.map((each) => ({ ...each, resumeToken: null })));
    const { recursive = false, damaged } = this.request;
    const [job] = await jobOf({ ...this.ends, ...this.ids, source, recursive, damaged }, target);
    const plan = planBackup(job, model);
    return describePlan(
      plan,
      this.keep ? unwantedOn(model, { root, keep: this.keep, needed: new Set(originsIn(source)) }) : [],
    );
  }

  async perform(transfer: Transfer): Promise<string> {
    const { request, claim, claims } = this;
    const label = newLabel(this.ids.tag);
    const failures = await snapshotSource(this.needs.zfs, await this.currentSource(), label);
    const allGuids = ({ chosen }: Source): string[] => chosen.flatMap(snapshotsOf).map(({ guid }) => guid);
    const source = await claims.claim(claim, () => this.currentSource(), allGuids);
    const options = { ...transfer, ...this.ends, ...this.ids, source, failures, keep: this.keep, consent: request };
    const replication = new Replication({
      ...options,
      recursive: request.recursive ?? false,
      damaged: request.damaged,
    });
    // Read beside the transfer, and so as they were at the snapshot.
    const describing = describeSource(this.ends.here, source);
    describing.catch(passOver(`Reading the properties of ${source.top}`));
    let startedFrom: Map<string, string | undefined> | undefined;
    try {
      const target = await replication.readTarget();
      startedFrom = new Map(source.chosen.map((each) => [each.name, replication.baseOf(each)]));
      await replication.run(target, (needed) => claim.forEach((guid) => needed.has(guid) || claim.delete(guid)));
      await this.record(source, replication, await describing, startedFrom);
    } finally {
      claims.release(claim);
      await this.tidy(source, replication, label, startedFrom).catch(passOver(`Tidying ${source.top}`));
    }
    return this.conclude(source, replication, failures, label);
  }

  private currentSource(): Promise<Source> {
    return readSource(this.ends.here, this.request, isReadOnly(this.needs.devices, this.request.source));
  }

  /** Writes the manifest, which makes this run a moment that can be recovered. Only then is the target thinned. */
  private async record(
    source: Source,
    replication: Replication,
    described: Awaited<ReturnType<typeof describeSource>>,
    startedFrom: Map<string, string | undefined>,
  ): Promise<void> {
    const { here, there, root } = this.ends;
    const current = source.chosen.filter((each) => replication.isCurrent(each));
    // A source that can take no snapshot may still have sent older ones, and those must come back too.
    const newest = current[0] ?? source.chosen.find((each) => replication.baseOf(each) !== startedFrom.get(each.name));
    const guid = newest && replication.baseOf(newest);
    const holder = replication.model.holderOf(guid ?? null);
    if (!holder) return;

    const members = source.chosen.flatMap((each) => {
      const entry = described.get(each.name);
      return entry ? { ...entry, guid: replication.baseOf(each) ?? null, isStale: !current.includes(each) } : [];
    });
    const carrier = `${holder.name}@${holder.snapshots.find((each) => each.guid === guid)?.label}`;
    await writeManifest(there, carrier, { version: 1, source: source.top, members });

    if (there === here && members.some(({ inheritsKey }) => inheritsKey)) {
      const fresh = new Set(members.filter(({ isStale }) => !isStale).map(({ path }) => root + path));
      const inheriting = new Set(members.filter(({ inheritsKey }) => inheritsKey).map(({ path }) => root + path));
      const tree = (await readTree(here, root)).filter(({ name }) => fresh.has(name));
      await joinKeys(here, tree, (name) => inheriting.has(name));
    }
    // With a dataset behind, the last moment that was whole is still needed.
    if (current.length === source.chosen.length) await replication.thin();
  }

  /** Also after a failure, so that failed tries leave no pile of snapshots. */
  private async tidy(
    source: Source,
    replication: Replication,
    label: string,
    startedFrom?: Map<string, string | undefined>,
  ): Promise<void> {
    if (source.isReadOnly) return;
    const { bookmarks, halfSent } = replication.stepper;
    const tags = { tag: this.ids.tag, earlierTag: tagOf(this.request.target), halfSent };
    const points = source.chosen.flatMap((dataset) => {
      const all = [...dataset.points, ...(bookmarks.get(dataset.name) ?? [])].sort((a, b) => a.txg - b.txg);
      const bases = {
        startedFrom: startedFrom?.get(dataset.name),
        base: replication.baseOf({ ...dataset, points: all }),
      };
      // If the target was never read, only this run's own snapshot is known to be of no use.
      const unneeded = startedFrom
        ? unneededPoints(all, { ...tags, ...bases })
        : all.filter((point) => point.label === label);
      return unneeded.map((point) => ({ ...point, name: nameOfPoint(dataset.name, point) }));
    });
    await removePoints(this.ends.here, this.claims, points);
  }

  private conclude(source: Source, replication: Replication, failures: Map<string, string>, label: string): string {
    const { unagreed, otherFailures, removedEarly, passedOver, notes } = replication;
    const describeFailure = ([name, cause]: [string, string]): string => {
      const dataset = source.chosen.find((each) => each.name === name);
      const base = dataset && replication.baseOf(dataset);
      const held = replication.model.holderOf(base ?? null)?.snapshots.find(({ guid }) => guid === base);
      return `${name} was not backed up${held ? ` beyond its snapshot @${held.label}` : ''}. ${cause}`;
    };
    const failed = [
      ...[...failures].map(describeFailure),
      ...[...groupBy(passedOver.keys(), (snapshot) => passedOver.get(snapshot) ?? '')].map(
        ([cause, snapshots]) => `The backup lacks ${snapshots.join(', ')}. ${cause}`,
      ),
      ...otherFailures,
    ];
    if (unagreed.length > 0) throw questionAbout(unagreed, failed);
    const current = source.chosen.filter((each) => replication.isCurrent(each));
    const others =
      current.length < source.chosen.length ? `The other ${count(current.length, 'dataset')}` : 'Today’s files';
    const rest = current.length > 0 ? [`${others} went to ${this.ends.root}.`] : [];
    if (failed.length > 0) throw new PoolbarError('zfs', [...failed, ...rest].join('\n'));

    const [top] = source.chosen;
    const newest = top && takesSnapshots(source, top) ? label : top && snapshotsOf(top).at(-1)?.label;
    const early =
      removedEarly.length > 0
        ? [`The target was full, so ${count(removedEarly.length, 'old snapshot')} went early.`]
        : [];
    return [
      `Backed up ${source.top}@${newest} to ${this.ends.root}.`,
      ...unsnapshottedChanges(source),
      ...early,
      ...notes,
    ].join(' ');
  }
}

/** Takes a snapshot and copies it. Returns sentences that say what is where now, and throws if any part failed. */
export async function backUp(needs: BackupNeeds, request: BackupOptions, transfer: Transfer): Promise<string> {
  const { source, target, trust, dryRun } = request;
  if (source.startsWith('/')) {
    if (dryRun) return `Receive ${source} as ${target}`;
    const notes = await recoverFromFile(needs, { copy: source, dataset: target }, transfer);
    return [`Restored ${source} as ${target}.`, ...notes].join(' ');
  }
  if (!/^[A-Za-z][^@#]*$/.test(source)) throw new PoolbarError('invalid', `${source} is not a dataset.`);
  await checkPoolIsOpen(needs, source);
  if (target.startsWith('/')) return backUpToFile(needs, request, transfer);

  return withCopy(needs, { address: target, source, trust }, async (here, there, root) => {
    if (there === here) checkAreApart(source, root);
    const [sourcePool, targetPool] = await Promise.all([idOfPool(here, source), idOfPool(there, root)]);
    const tag = tagOf(targetPool + root.slice(poolOf(root).length));
    const backup = new Run(needs, request, { here, there, root }, { tag, sourcePool });
    if (dryRun) return backup.describe();
    // A copy that someone has mounted may be renamed or replaced under them.
    const isMounted = there === here && needs.mounts.inGuest.some(({ dataset }) => isWithin(dataset, root));
    if (isMounted) await needs.mounts.releaseDatasets();
    // ZFS only counts what was written to a copy once it is on the disk.
    if (isMounted || request.agreed?.length) await run(there, ['zpool', 'sync', poolOf(root)]);
    try {
      return await backup.perform(transfer);
    } finally {
      if (isMounted) await needs.hostView.update('mounts', {}, root);
      needs.hostView.announceChange();
    }
  });
}
