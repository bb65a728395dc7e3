import { isDeepStrictEqual } from 'node:util';
import { protectedFolderOf } from '../../../common/backups/folders';
import { backupLabel } from '../../../common/backups/labels';
import { describeError, messageOf, PoolbarError } from '../../../common/errors';
import { poolOf } from '../../../common/zfs-names';
import type { BackupReport, BackupRow } from '../../../contract/reports';
import { ResticError } from '../../../host/restic/errors';
import { log, passOver } from '../../../platform/log';
import { snapshotsOf, type VersionedDataset } from '../../../zfs/trees';
import { partialNotes } from '../../catalog/partial';
import { endsTransfer, type Transfer } from '../../transfer/transfer';
import { IMAGE_SIZE_PROPERTY } from '../../transfer/volume-data';
import { reportOf, withBackupSnapshot, type BackupSnapshot } from '../backup-snapshot';
import { describeSource, type DescribedSource } from '../describe-source';
import { canTakeSnapshot, isReadOnly, readSource, tagOf, type Source } from '../source';
import type { BackupNeeds, BackupOptions } from '../target';
import { removeVersions, unneededVersions } from '../zfs-target/prune-source';
import { Ledger } from './ledger';
import type { ListedMoment, StoredManifest, StoredMember } from './manifest';
import type { Listing, Repository } from './repository';
import { chooseForgotten, thin } from './retention';
import { earlierOf, findUnchanged } from './unchanged';
import { uploadFiles, uploadManifest, uploadVolume, type Upload, type Uploaded } from './upload';

const FIXED_PROPERTIES = ['casesensitivity', 'normalization', 'utf8only', 'volblocksize', IMAGE_SIZE_PROPERTY];

/** A dataset's part in a run. */
interface Outcome {
  row: BackupRow;
  held: Pick<StoredMember, 'guid' | 'stored' | 'fixed' | 'isStale'>;
}

/** One run of a backup to a restic repository. */
export class ResticRun {
  private readonly label: string;
  /** The series' backups, newest first. */
  private readonly moments: ListedMoment[];
  private readonly ids: Map<string, string>;
  /** The members of the newest manifest. One whose snapshot is gone counts as never backed up. */
  private earlier: StoredMember[] = [];
  private unchanged = new Set<string>();
  private done = 0;
  private total = 0;

  private constructor(
    private readonly needs: BackupNeeds,
    private readonly repository: Repository,
    private readonly request: BackupOptions,
    private readonly series: string,
    private readonly ledger: Ledger,
    listing: Listing,
  ) {
    this.label = backupLabel(tagOf(series));
    this.moments = listing.moments.filter((moment) => moment.series === series);
    this.ids = listing.idsOf(series);
  }

  /** Reads both sides, beside each other. */
  static async begin(
    needs: BackupNeeds,
    { repository, series }: { repository: Repository; series: string },
    request: BackupOptions,
    signal?: AbortSignal,
  ): Promise<[ResticRun, Source]> {
    const read = async (): Promise<Source> => {
      // ZFS counts a write only once its transaction is on the disk.
      if (!isReadOnly(needs.devices, request.source)) await needs.zfs.run(['zpool', 'sync', poolOf(request.source)]);
      return readSource(needs, request);
    };
    const [listing, ledger, source] = await Promise.all([repository.list(signal), Ledger.open(series), read()]);
    const run = new ResticRun(needs, repository, request, series, ledger, listing);
    await run.readManifests(signal);
    return [run, source];
  }

  async preview(source: Source): Promise<string[]> {
    const { repository, moments, ledger, request } = this;
    const skipped = await this.findSkipped(source);
    const changed = source.chosen.filter(({ name }) => !skipped.has(name));
    const all = changed.length > 0 ? [{ id: '', createdAt: Date.now() }, ...moments] : moments;
    const { manifests } = chooseForgotten(all, ledger.entries.manifests, [], request.keep ?? 'all');
    return [
      ...changed.map(({ name }) => `Send what has changed in ${name} to ${repository.address}`),
      ...moments.flatMap(({ id, label }) => (manifests.includes(id) ? `Remove the backup ${label}` : [])),
    ];
  }

  async perform(before: Source, transfer: Transfer): Promise<BackupReport> {
    const { needs, request, label } = this;
    const here = needs.zfs.forTransfers;
    const [skipped, described] = await Promise.all([this.findSkipped(before), describeSource(here, before)]);
    if (skipped.size === before.chosen.length) {
      const idle = { source: before, label, refused: new Map<string, string>() };
      return this.store(idle, described, transfer);
    }
    const wanted = { ...request, label, findUnchanged: (source: Source) => this.findSkipped(source) };
    return withBackupSnapshot(needs, wanted, async (snapshot) => {
      const { source } = snapshot;
      const newest = source.chosen.flatMap((dataset) => snapshotsOf(dataset).at(-1)?.guid ?? []);
      snapshot.claimOnly(new Set([...newest, ...this.earlier.flatMap(({ guid }) => guid ?? [])]));
      try {
        return await this.store(snapshot, await describeSource(here, source), transfer);
      } finally {
        snapshot.claimOnly(new Set());
        await this.pruneSource(source).catch(passOver(`Pruning ${source.top}`));
      }
    });
  }

  private async readManifests(signal?: AbortSignal): Promise<void> {
    const { repository, moments, ledger, ids } = this;
    const unknown = moments.filter(({ id }) => !ledger.entries.manifests[id]);
    const read = (await repository.manifestsOf(unknown, signal)).map((manifest, at) => [unknown[at]?.id, manifest]);
    if (read.length > 0) ledger.note({ manifests: { ...ledger.entries.manifests, ...Object.fromEntries(read) } });
    this.earlier = (ledger.entries.manifests[moments[0]?.id ?? '']?.members ?? []).map((member) =>
      ids.has(member.stored?.id ?? '') ? member : { ...member, guid: null, stored: null },
    );
  }

  /** The datasets that are not read: those that are unchanged, and those that are locked. */
  private async findSkipped(source: Source): Promise<Set<string>> {
    this.unchanged = await findUnchanged(
      this.needs.zfs.forTransfers,
      source,
      this.request.damaged?.length ? [] : this.earlier,
    );
    return new Set([...this.unchanged, ...source.chosen.flatMap(({ name, locked }) => (locked ? name : []))]);
  }

  private async store(
    snapshot: Pick<BackupSnapshot, 'source' | 'label' | 'refused'>,
    described: DescribedSource,
    transfer: Transfer,
  ): Promise<BackupReport> {
    const { repository, ledger, moments, ids, request } = this;
    const { source, refused } = snapshot;
    const sent = source.chosen.filter((dataset) => this.isSent(dataset));
    this.total = sent.reduce((sum, { referenced, compressRatio }) => sum + referenced * compressRatio, 0);
    const outcomes: Outcome[] = [];
    for (const dataset of source.chosen)
      outcomes.push(await this.storeDataset(dataset, refused.get(dataset.name), transfer));
    const members = source.chosen.flatMap(({ name, guid, type }, at): StoredMember[] => {
      const [entry, held] = [described.get(name), outcomes[at]?.held];
      return entry && held ? [{ ...entry, ...held, isVolume: type === 'volume', datasetGuid: guid }] : [];
    });
    const folder = source.tree[0] ? protectedFolderOf(source.tree[0]) : null;
    await this.record(source, { version: 1, source: source.top, folder, members }, transfer);
    // With files unread, the last backup that had them is still needed.
    const thins = request.keep !== undefined && !members.some(({ stored }) => stored?.unread);
    const { restic } = repository;
    const notes = thins ? await thin({ restic, ledger, moments, ids, keep: request.keep ?? 'all' }, transfer) : [];
    const label = moments[0]?.label ?? null;
    const datasets = outcomes.map(({ row }) => ({ ...row, snapshot: row.state === 'failed' ? null : label }));
    const findings = { kind: 'restic' as const, target: repository.address, datasets, problems: [], notes };
    return { ...reportOf(snapshot, findings), snapshot: label };
  }

  /** A write between the look and the snapshot gives every dataset a snapshot, and then each is sent. */
  private isSent(dataset: VersionedDataset): boolean {
    return !dataset.locked && (!this.unchanged.has(dataset.name) || snapshotsOf(dataset).at(-1)?.label === this.label);
  }

  /** Its failure stops no other dataset, and leaves it as the last backup has it. */
  private async storeDataset(
    dataset: VersionedDataset,
    refusal: string | undefined,
    transfer: Transfer,
  ): Promise<Outcome> {
    const { name, locked } = dataset;
    const { guid = null, stored = null, fixed = {} } = earlierOf(this.earlier, dataset) ?? {};
    const row: BackupRow = { name, state: 'unchanged', snapshot: null, bytes: 0, error: null };
    if (this.unchanged.has(name) && !this.isSent(dataset))
      return { row, held: { guid, stored, fixed, isStale: false } };
    try {
      const version = snapshotsOf(dataset).at(-1);
      if (locked)
        throw new PoolbarError(
          'refused',
          `It is locked${stored ? ', and has changed' : ''}. Unlock it, so that its files can be read.`,
        );
      if (refusal || !version)
        throw new PoolbarError('missing', refusal ?? 'It has no snapshot, and can’t be given one.');
      const { added, stored: now } = await this.upload(dataset, version.name, stored?.id, transfer);
      return {
        row: { ...row, state: now.unread ? 'failed' : 'sent', bytes: added, error: now.unread ?? null },
        held: { guid: version.guid, stored: now, fixed: await this.readFixed(name), isStale: false },
      };
    } catch (error) {
      // Every other dataset would meet the repository's trouble too.
      if (error instanceof ResticError || endsTransfer(error, transfer)) throw error;
      log(`Backing up ${name} failed: ${describeError(error)}`);
      return {
        row: { ...row, state: 'failed', error: messageOf(error) },
        held: { guid, stored, fixed, isStale: true },
      };
    }
  }

  private async upload(
    { type, backupOf }: VersionedDataset,
    snapshot: string,
    parent: string | undefined,
    transfer: Transfer,
  ): Promise<Uploaded> {
    const { needs, ledger, request } = this;
    const upload = this.uploadFor(transfer);
    // restic finds what an upload that was cut off has left there only once that is in the index.
    if (ledger.entries.isUploading)
      await upload.restic.run(['rebuild-index'], transfer).catch(passOver('Indexing an unfinished upload'));
    ledger.note({ isUploading: true });
    const uploaded = await (type === 'volume'
      ? uploadVolume(needs, snapshot, upload)
      : uploadFiles(needs, snapshot, request.damaged?.length ? null : parent, upload));
    const { id, bytes } = uploaded.stored;
    ledger.note({ isUploading: false, loose: [...ledger.entries.loose, id] });
    this.ids.set(id, id);
    this.done += bytes;
    const [lacks] = backupOf === null ? [] : await partialNotes(needs.zfs, [snapshot]);
    return lacks ? { ...uploaded, stored: { ...uploaded.stored, lacks } } : uploaded;
  }

  private uploadFor({ signal, report, onHindrance }: Transfer): Upload {
    const onBytes = (bytes: number): void => report(this.done + bytes, Math.max(this.total, this.done + bytes));
    return { restic: this.repository.restic, series: this.series, signal, onBytes, onHindrance };
  }

  private async readFixed(name: string): Promise<Record<string, string>> {
    const rows = await this.needs.zfs.catalog.properties.ofExisting([name], FIXED_PROPERTIES);
    return Object.fromEntries(rows.flatMap(({ property, value }) => (value === '-' ? [] : [[property, value]])));
  }

  /** Writes the manifest, unless it would say what the last one does, or hold nothing. */
  private async record(source: Source, manifest: StoredManifest, transfer: Transfer): Promise<void> {
    const { ledger, moments, series } = this;
    const [last] = moments;
    const isNothing = manifest.members.every(({ stored }) => !stored);
    if (isNothing || isDeepStrictEqual(manifest, ledger.entries.manifests[last?.id ?? ''])) return;
    const moment = { ...(await this.nameOf(source)), number: (last?.number ?? 0) + 1 };
    const id = await uploadManifest(manifest, moment, this.uploadFor(transfer));
    ledger.note({ manifests: { ...ledger.entries.manifests, [id]: manifest } });
    moments.unshift({ ...moment, id, series, original: manifest.source, host: '' });
    this.ids.set(id, id);
    this.earlier = manifest.members;
  }

  /** A copy takes no snapshot, so its backup has the name and the time of the one that was sent. */
  private async nameOf(source: Source): Promise<Pick<ListedMoment, 'label' | 'createdAt'>> {
    const [top] = source.chosen;
    const version = top && !canTakeSnapshot(source, top) ? snapshotsOf(top).at(-1) : undefined;
    if (!version || this.moments.some(({ label }) => label === version.label))
      return { label: this.label, createdAt: Date.now() };
    await this.needs.zfs.catalog.fillInDates([version]);
    return { label: version.label, createdAt: version.createdAt ?? Date.now() };
  }

  /** Each dataset keeps the snapshot that the newest backup has, since that is how a change is seen. */
  private async pruneSource(source: Source): Promise<void> {
    if (source.isReadOnly) return;
    const { zfs, claims } = this.needs;
    const tag = tagOf(this.series);
    const rules = { tag, earlierTag: tag, startedFrom: undefined, halfSent: new Set<string>() };
    const unneeded = source.chosen.flatMap((dataset) =>
      unneededVersions(dataset.versions, { ...rules, base: earlierOf(this.earlier, dataset)?.guid ?? undefined }),
    );
    await removeVersions(zfs.forTransfers, claims.of(source.top), unneeded);
  }
}
