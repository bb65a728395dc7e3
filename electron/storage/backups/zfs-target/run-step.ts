import { PARTIAL_PROPERTY } from '../../../common/backups/folders';
import { PoolbarError, toFailure } from '../../../common/errors';
import { parentOf } from '../../../common/text';
import { poolOf } from '../../../common/zfs-names';
import type { Version } from '../../../contract/datasets';
import { log } from '../../../platform/log';
import { BACKUP_PROPERTY, SOURCE_POOL_PROPERTY } from '../../../zfs/datasets';
import { parseSendSize } from '../../../zfs/formats/send-output';
import { snapshotsOf, type VersionedDataset } from '../../../zfs/trees';
import { nameIn } from '../../../zfs/versions';
import { listExisting } from '../../catalog/listings';
import { partialNotes } from '../../catalog/partial';
import { createBookmarks } from '../../endpoint/batch';
import { Damaged, excessOf } from '../../transfer/errors';
import type { ExpectedStream } from '../../transfer/expected-stream';
import { pipeStream, sendFlags } from '../../transfer/send-receive';
import { endsTransfer, type Transfer } from '../../transfer/transfer';
import { bookmarkLabel, type Source } from '../source';
import type { Send, BackupStep } from './planning/model';
import { STAND_IN } from './planning/plan';
import type { Ends } from './planning/plan-input';

export interface Route extends Ends, Transfer {
  source: Source;
  /** Tries to free so many bytes on a full target, and says whether it freed any. */
  makeRoom(bytes: number): Promise<boolean>;
}

const SHORTER_NAME = 'Give the dataset or the snapshot a shorter name, or choose a target that has one.';

/** Carries out steps. A copy gets no property of its source, so it never mounts, shares or reserves anything. */
export class Stepper {
  /** The bookmarks that were made, by dataset. */
  readonly bookmarks = new Map<string, Version[]>();
  /** The snapshots of which the target has a part, by GUID. */
  readonly halfSent = new Set<string>();
  /** About how many bytes of each dataset have arrived, by its name. A dataset of which nothing was sent is absent. */
  readonly sent = new Map<string, number>();
  /** The copies that need no mark set again. Setting them makes a small receive take twice as long. */
  readonly marked = new Set<string>();
  total = 0;
  private done = 0;
  /** The bookmarks that were asked for, whether or not ZFS made them. */
  private readonly bookmarked = new Set<string>();
  private readonly underWay = new Map<Send, number>();

  constructor(private readonly route: Route) {}

  async take(step: BackupStep): Promise<void> {
    this.route.signal.throwIfAborted();
    if (step.kind === 'send') return this.send(step);
    if (step.kind === 'roll-back') await this.checkIsAsPlanned(step);
    const excess = step.kind === 'rename' && excessOf(step.to, `Rename ${step.from} there by hand, to a shorter name.`);
    if (excess) throw excess;
    await this.route.there.run(this.commandFor(step));
  }

  /** Finishes a receive that was cut off. */
  async resume(dataset: string, token: string, source: VersionedDataset, version: Version): Promise<void> {
    await this.transfer({ kind: 'send', dataset, source, version, base: null, origin: null }, ['-t', token], []);
  }

  /** Hours can pass between a plan and its step, and no yes covers what came meanwhile. */
  private async checkIsAsPlanned({
    dataset,
    label,
    later,
    written,
  }: Extract<BackupStep, { kind: 'roll-back' }>): Promise<void> {
    const { there } = this.route;
    // ZFS only counts what is written once it is on the disk.
    await there.run(['zpool', 'sync', poolOf(dataset)]);
    const [now] = await there.catalog.existingDatasets([dataset]);
    const snapshots = snapshotsOf({ versions: await there.catalog.versions([dataset]) });
    const newer = snapshots.slice(snapshots.findIndex((each) => each.label === label) + 1);
    if (now?.written === written && newer.every(({ guid }) => later.includes(guid))) return;
    const message = `${dataset} changed while the backup ran, so it was not rolled back. Run the backup again.`;
    throw new PoolbarError('refused', message);
  }

  private marks({ name }: VersionedDataset, pool: string): string[] {
    return ['readonly=on', `${BACKUP_PROPERTY}=${name}`, `${SOURCE_POOL_PROPERTY}=${pool}`].flatMap((value) => [
      '-o',
      value,
    ]);
  }

  private commandFor(step: Exclude<BackupStep, Send>): string[] {
    switch (step.kind) {
      case 'rename':
        return ['zfs', 'rename', step.from, step.to];
      case 'discard-unfinished':
        return ['zfs', 'receive', '-A', step.dataset];
      case 'roll-back':
        return ['zfs', 'rollback', '-r', `${step.dataset}@${step.label}`];
      case 'rename-snapshot':
        return ['zfs', 'rename', `${step.dataset}@${step.from}`, `${step.dataset}@${step.to}`];
      case 'promote':
        return ['zfs', 'promote', step.dataset];
      case 'stand-in':
        return [
          'zfs',
          'create',
          '-o',
          'canmount=off',
          ...this.plainness(step.source),
          ...this.marks(step.source, STAND_IN),
          step.dataset,
        ];
      case 'remove-stand-in':
        return ['zfs', 'destroy', step.dataset];
    }
  }

  /** The options that keep a plain child of an encrypted dataset plain. Without them its copy would need a key. */
  private plainness({ name }: VersionedDataset): string[] {
    const parent = this.route.source.tree.find((each) => each.name === parentOf(name));
    return parent?.encryptionRoot ? ['-o', 'encryption=off'] : [];
  }

  /**
   * Bookmarks the snapshots that are about to be sent, so that the chain outlives them wherever a run is cut off. An
   * old or full pool can't make one, and a long name has no room for one. The snapshot itself is then the next base.
   */
  async bookmark(sends: readonly Send[]): Promise<void> {
    const { here, source, tag } = this.route;
    const wanted = sends.flatMap(({ source: dataset, version }) => {
      const label = bookmarkLabel(tag, version.guid);
      const bookmark = { ...version, name: `${dataset.name}#${label}`, label, isSnapshot: false };
      const isSettled = this.bookmarked.has(bookmark.name) || dataset.versions.some((each) => each.label === label);
      // Each bookmark on another machine costs a command, and may be refused, so only the newest snapshot gets one.
      const isPassedOver = source.isFar && version !== snapshotsOf(dataset).at(-1);
      return source.isReadOnly || isPassedOver || isSettled
        ? []
        : { dataset: dataset.name, snapshot: version.name, bookmark };
    });
    const pairs = wanted.map(({ snapshot, bookmark }): [string, string] => [snapshot, bookmark.name]);
    const failures = await createBookmarks(here, pairs);
    for (const { dataset, snapshot, bookmark } of wanted) {
      this.bookmarked.add(bookmark.name);
      if (failures.has(bookmark.name)) log(`${snapshot} got no bookmark: ${failures.get(bookmark.name)}`);
      else if (!this.bookmarks.get(dataset)?.push(bookmark)) this.bookmarks.set(dataset, [bookmark]);
    }
  }

  private async send(step: Send): Promise<void> {
    const { source, base, version, origin } = step;
    const excess = excessOf(`${step.dataset}@${version.label}`, SHORTER_NAME);
    if (excess) throw excess;
    await this.bookmark([step]);
    const raw = source.encryptionRoot !== null;
    const args = [sendFlags(raw), ...(base ? ['-i', base] : []), nameIn(source.name, version)];
    const creation = origin ? ['-o', `origin=${origin}`] : base || raw ? [] : this.plainness(source);
    await this.transfer(step, args, creation);
  }

  private async transfer(step: Send, args: string[], creation: string[]): Promise<void> {
    const { here, there, signal, report, sourcePool } = this.route;
    const { dataset, source, version } = step;
    const isFileSystem = source.type === 'filesystem';
    // Without `acltype`, files that are taken straight out of the copy would lose their ACLs.
    const ofFileSystem = ['-o', 'canmount=noauto', ...(there.isLocal ? ['-o', 'acltype=posix'] : [])];
    const marks = [...(isFileSystem ? ofFileSystem : []), ...this.marks(source, sourcePool)];
    const properties = [...creation, ...(this.marked.has(dataset) ? [] : marks)];
    const receive = ['zfs', 'receive', '-s', ...(isFileSystem ? ['-u'] : []), ...properties, dataset];
    const onSent = (bytes: number): void => {
      this.underWay.set(step, bytes);
      report(
        [...this.underWay.values()].reduce((sum, each) => sum + each, this.done),
        this.total,
      );
    };
    try {
      this.halfSent.add(version.guid);
      const expected = here.isLocal ? undefined : this.expectedOf(step, args);
      await pipeStream(
        { from: here, args, snapshot: nameIn(source.name, version), expected, signal, onSent },
        there,
        receive,
      );
      this.halfSent.delete(version.guid);
      if (source.backupOf !== null) await this.carryPartialMark(step);
      this.done += version.written ?? 0;
      this.sent.set(source.name, (this.sent.get(source.name) ?? 0) + (version.written ?? 0));
    } catch (error) {
      if (endsTransfer(error, this.route)) throw error;
      await this.afterFailure(step, args, creation, error);
    } finally {
      this.underWay.delete(step);
    }
  }

  /** A stream that is resumed goes on in its own dataset, whatever its base. */
  private expectedOf({ source, version, base }: Send, args: string[]): ExpectedStream {
    const versions = this.route.source.tree.flatMap((dataset) => dataset.versions);
    const baseGuid = args[0] === '-t' ? undefined : (versions.find(({ name }) => name === base)?.guid ?? null);
    return { guid: version.guid, baseGuid, isVolume: source.type === 'volume' };
  }

  /** A stream has no properties, and a folder's backup that lacks files must not look whole further on. */
  private async carryPartialMark({ dataset, source, version }: Send): Promise<void> {
    const { here, there } = this.route;
    for (const mark of await partialNotes(here, [nameIn(source.name, version)]))
      await there.run(['zfs', 'set', `${PARTIAL_PROPERTY}=${mark}`, nameIn(dataset, version)]);
  }

  private async afterFailure(step: Send, args: string[], creation: string[], error: unknown): Promise<void> {
    const { here, there } = this.route;
    const found = await listExisting(there, ['zfs', 'get', '-Ho', 'value', 'receive_resume_token', step.dataset]);
    const token = found.trim().replace(/^-$/, '');
    // Resuming would only meet the same block again.
    if (token && error instanceof Damaged) await there.run(['zfs', 'receive', '-A', step.dataset]);
    if (!token || error instanceof Damaged) this.halfSent.delete(step.version.guid);
    if (toFailure(error).code !== 'limit') throw error;

    const rest = token ? ['-t', token] : args;
    const bytes = parseSendSize(await here.run(['zfs', 'send', '-nvP', ...rest]));
    if (!(await this.route.makeRoom(bytes))) throw error;
    await this.transfer(step, rest, token ? [] : creation);
  }
}
