import { backupLabel } from '../../../common/backups/labels';
import { groupBy } from '../../../common/text';
import { poolOf } from '../../../common/zfs-names';
import { earlyTagOf } from '../../../compatibility/copies';
import type { BackupReport, BackupRow } from '../../../contract/reports';
import { passOver } from '../../../platform/log';
import { snapshotsOf, type VersionedDataset } from '../../../zfs/trees';
import { nameIn } from '../../../zfs/versions';
import { writeManifest } from '../../catalog/manifest';
import type { Transfer } from '../../transfer/transfer';
import { reportOf, withBackupSnapshot, type BackupSnapshot } from '../backup-snapshot';
import { describeSource, manifestOf, type DescribedSource } from '../describe-source';
import { joinKeys } from '../encryption-roots';
import { readFarSource } from '../far-source/read';
import { findUnattended, withFarSnapshot } from '../far-source/snapshots';
import { canTakeSnapshot, isReadOnly, readSource, type Source } from '../source';
import type { BackupNeeds, BackupOptions } from '../target';
import { TargetModel } from './planning/model';
import { planBackup } from './planning/plan';
import { originsIn, readPlanInput, readTarget, sendsIn, type Ends } from './planning/plan-input';
import { describePlan } from './planning/plan-text';
import { removeVersions, unneededVersions } from './prune-source';
import { TargetPruner } from './prune-target';
import { Replication } from './replicate';
import { findUnchanged } from './planning/unchanged';

/** One run of a backup to a pool. Either end may be on another machine. */
export class BackupRun {
  /** The GUID of each dataset's base before anything was sent. Null until the target has been read. */
  private startedFrom: Map<string, string | undefined> | null = null;
  private readonly label: string;

  constructor(
    private readonly needs: BackupNeeds,
    private readonly request: BackupOptions,
    private readonly ends: Ends,
  ) {
    this.label = backupLabel(ends.tag);
  }

  async preview(): Promise<string[]> {
    const { needs, request, ends, label } = this;
    const { here, there, root, tag } = ends;
    await this.countWrites();
    const [source, target] = await Promise.all([
      here.isLocal ? readSource(needs, request) : readFarSource(here, request),
      readTarget(there, root),
    ]);
    const skipped = request.skipUnchanged ? findUnchanged(source, target, tag) : new Set();
    const pruner = typeof request.keep === 'object' ? new TargetPruner(there, root, request.keep, !here.isLocal) : null;
    await pruner?.readDates(target);
    const taking = source.isFar
      ? await findUnattended(here, source)
      : source.chosen.filter((each) => canTakeSnapshot(source, each));
    for (const { name, versions, written } of taking) {
      const unmade = { name: `${name}@${label}`, label, isSnapshot: true, isBackupBase: false, guid: name };
      if (!skipped.has(name))
        versions.push({ ...unmade, txg: Number.MAX_SAFE_INTEGER, createdAt: Date.now(), written });
    }
    const { input } = await readPlanInput(ends, source, target, request);
    // A run first resumes the unfinished receives.
    const newModel = (): TargetModel => new TargetModel(target.map((each) => ({ ...each, resumeToken: null })));
    await here.catalog.fillInDetails(sendsIn(planBackup(input, newModel())).map(({ version }) => version));
    const model = newModel();
    const plan = planBackup(input, model);
    const newest = source.chosen.flatMap((each) => snapshotsOf(each).at(-1)?.guid ?? []);
    return describePlan(plan, (await pruner?.unwanted(model, new Set([...originsIn(source), ...newest]))) ?? []);
  }

  async perform(transfer: Transfer): Promise<BackupReport> {
    const { needs, request, ends, label } = this;
    // The target is read beside the source. Whoever awaits it hears of a failure.
    const reading = readTarget(ends.there, ends.root);
    reading.catch(passOver(`Reading ${ends.root}`));
    await this.countWrites();
    const findSkipped = async (source: Source): Promise<Set<string>> => findUnchanged(source, await reading, ends.tag);
    const wanted = { ...request, label, findUnchanged: request.skipUnchanged ? findSkipped : undefined };
    const send = async (snapshot: BackupSnapshot): Promise<BackupReport> => {
      const { source, refused } = snapshot;
      const replication = new Replication({ ...transfer, ...ends, source, refused, request });
      // The properties are read beside the transfer, and so as they were at the snapshot.
      const describing = describeSource(ends.here, source);
      describing.catch(passOver(`Reading the properties of ${source.top}`));
      try {
        const target = await replication.resume(await reading);
        this.startedFrom = new Map(source.chosen.map((each) => [each.name, replication.baseOf(each)]));
        await replication.run(target, snapshot.claimOnly);
        await this.record(source, replication, await describing);
      } finally {
        snapshot.claimOnly(new Set());
        await this.pruneSource(source, replication).catch(passOver(`Pruning ${source.top}`));
      }
      return this.report(snapshot, replication);
    };
    return ends.here.isLocal ? withBackupSnapshot(needs, wanted, send) : withFarSnapshot(ends.here, wanted, send);
  }

  /** ZFS counts a write only once its transaction is on the disk. */
  private async countWrites(): Promise<void> {
    const { source, skipUnchanged } = this.request;
    if (skipUnchanged && !isReadOnly(this.needs.devices, source))
      await this.ends.here.run(['zpool', 'sync', poolOf(source)]);
  }

  /** Writes the manifest, which makes this run a moment that can be recovered. Only then is the target pruned. */
  private async record(source: Source, replication: Replication, described: DescribedSource): Promise<void> {
    const { here, there, root } = this.ends;
    const current = source.chosen.filter((each) => replication.isCurrent(each));
    const hasAdvanced = (each: VersionedDataset): boolean =>
      replication.baseOf(each) !== this.startedFrom?.get(each.name);
    // A source that can take no snapshot may still have sent older ones, and those must come back too. A skipped
    // dataset's snapshot belongs to an earlier moment, so it never carries this one.
    const carries = (each: VersionedDataset): boolean => hasAdvanced(each) || !canTakeSnapshot(source, each);
    const newest = current.find(carries) ?? source.chosen.find(hasAdvanced);
    const guid = newest && replication.baseOf(newest);
    const holder = replication.model.holderOf(guid ?? null);
    const carrier = holder?.snapshots.find((each) => each.guid === guid);
    if (!newest || !holder || !carrier) return;

    const manifest = manifestOf(source, described, (each) => ({
      guid: replication.baseOf(each) ?? null,
      isStale: !current.includes(each),
    }));
    const name = nameIn(holder.name, carrier);
    await writeManifest(there, name, manifest);
    const marksSource = this.request.skipUnchanged && carrier.label === this.label;
    await Promise.all([
      // Retention remembers which snapshots carry a manifest, and may have seen this one without.
      there.catalog.details([name]),
      // The timeline needs the manifest to find the skipped datasets, even while the target is away.
      marksSource &&
        writeManifest(here, `${newest.name}@${this.label}`, manifest).catch(passOver(`Marking ${newest.name}`)),
    ]);

    const { members } = manifest;
    if (there.isLocal && members.some(({ inheritsKey }) => inheritsKey)) {
      const fresh = new Set(members.filter(({ isStale }) => !isStale).map(({ path }) => root + path));
      const inheriting = new Set(members.filter(({ inheritsKey }) => inheritsKey).map(({ path }) => root + path));
      const copies = (await there.catalog.existingDatasets([root], { recursive: true })).filter(({ name }) =>
        fresh.has(name),
      );
      await joinKeys(there, copies, (name) => inheriting.has(name));
    }
    // With a dataset behind, the last moment that was whole is still needed.
    if (current.length === source.chosen.length) await replication.prune();
  }

  /** Removes the source's unneeded snapshots. It also runs after a failure, so that failed tries leave no pile of snapshots. */
  private async pruneSource(source: Source, replication: Replication): Promise<void> {
    if (source.isReadOnly) return;
    const { startedFrom, label, ends } = this;
    const { bookmarks, halfSent } = replication.stepper;
    const tags = { tag: ends.tag, earlierTag: earlyTagOf(this.request.target), halfSent };
    const unneeded = source.chosen.flatMap((dataset) => {
      const versions = [...dataset.versions, ...(bookmarks.get(dataset.name) ?? [])].sort((a, b) => a.txg - b.txg);
      // If the target was never read, only this run's own snapshot is known to be of no use.
      if (!startedFrom) return versions.filter((version) => version.label === label);
      const base = replication.baseOf({ ...dataset, versions });
      return unneededVersions(versions, { ...tags, base, startedFrom: startedFrom.get(dataset.name) });
    });
    await removeVersions(ends.here, this.needs.claims.of(source.top), unneeded);
  }

  private report(snapshot: BackupSnapshot, replication: Replication): BackupReport {
    const { model, failures, skipped, stepper, passedOver, pruner } = replication;
    const rowOf = (dataset: VersionedDataset): BackupRow => {
      const { name } = dataset;
      const base = replication.baseOf(dataset);
      const held = model.holderOf(base ?? null)?.snapshots.find(({ guid }) => guid === base);
      const arrival = stepper.sent.has(name) ? 'sent' : 'unchanged';
      const state = failures.has(name) ? 'failed' : skipped.has(name) ? 'needs-consent' : arrival;
      const bytes = stepper.sent.get(name) ?? 0;
      return { name, state, snapshot: held?.label ?? null, bytes, error: failures.get(name) ?? null };
    };
    const lacking = [...groupBy(passedOver.keys(), (name) => passedOver.get(name) ?? '')].map(
      ([cause, snapshots]) => `The backup lacks ${snapshots.join(', ')}. ${cause}`,
    );
    return reportOf(snapshot, {
      kind: this.ends.there.isLocal ? 'pool' : 'ssh',
      target: this.ends.root,
      datasets: snapshot.source.chosen.map(rowOf),
      problems: [...(snapshot.problems ?? []), ...lacking, ...replication.otherFailures],
      notes: [...(snapshot.notes ?? []), ...replication.notes],
      losses: replication.unagreed,
      removedEarly: pruner?.removedEarly ?? [],
    });
  }
}
