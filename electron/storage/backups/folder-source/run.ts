import { PARTIAL_PROPERTY } from '../../../common/backups/folders';
import { backupLabel } from '../../../common/backups/labels';
import { lineOf } from '../../../common/backups/losses';
import { describeSkipped, FAILING_REASONS } from '../../../common/backups/skipped-text';
import { PoolbarError } from '../../../common/errors';
import { formatSize } from '../../../common/format';
import { count, isWithin } from '../../../common/text';
import { poolOf } from '../../../common/zfs-names';
import type { BackupReport, BackupRow, Loss } from '../../../contract/reports';
import type { FolderReports } from '../../../host/files/folder-reports';
import { FULL_DISK_ACCESS, openFolder } from '../../../host/files/folder-tool';
import { log, passOver } from '../../../platform/log';
import { system } from '../../../platform/system';
import { nextSafetyLabel, takeSnapshots } from '../../snapshots/create';
import { unwatched, type Transfer } from '../../transfer/transfer';
import { checkPoolIsOpen } from '../open-pool';
import { addressOf } from '../open-target';
import { tagOf } from '../source';
import type { BackupNeeds, BackupOptions } from '../target';
import { checkIsUnlocked, createCopy, markCopy, readCopy, type FolderCopy } from './copy';
import { doubtsAbout } from './guards';
import { CopyIsFull, feed } from './guest-end';
import { IndexFiles } from './index-files';
import { planRun, type PlannedRun } from './plan-run';
import { Thinning } from './thinning';

/** ZFS takes 8,191 bytes for a property, and a letter may take four. */
const MAX_MARK_LENGTH = 1500;
/** At most so much counts as sent, and has not been written. */
const IN_FLIGHT_BYTES = 8 << 20;

export interface FolderOptions extends BackupOptions {
  /** The file system that the folder was on when its job was added. */
  sourceDisk?: string;
  /** A restore is about to change the folder, so it is taken as it is, and not as the one that the copy follows. */
  isBeforeRestore?: boolean;
}

export const needsAPool = (): PoolbarError =>
  new PoolbarError(
    'invalid',
    'A folder is backed up to a pool on this computer. To go further, back that copy up too.',
  );

/** One run of a folder's backup. A run that is cut off leaves no moment, and the next uses what has arrived. */
export class FolderRun {
  private readonly thinning: Thinning | null;

  private constructor(
    private readonly needs: BackupNeeds,
    private readonly options: FolderOptions,
    private readonly folder: string,
    private readonly root: string,
  ) {
    this.thinning = typeof options.keep === 'object' ? new Thinning(needs, root, options.keep) : null;
  }

  static async open(needs: BackupNeeds, options: FolderOptions): Promise<FolderRun> {
    const address = addressOf(needs, options);
    if (address.kind !== 'pool') throw needsAPool();
    const [folder] = await Promise.all([openFolder(options.source), checkPoolIsOpen(needs, options.target)]);
    const mount = needs.mounts.inGuest.find(({ dataset }) => dataset === address.dataset);
    if (mount && isWithin(folder, mount.path))
      throw new PoolbarError('invalid', `${folder} lies in ${address.dataset}. Choose a target elsewhere.`);
    return new FolderRun(needs, options, folder, address.dataset);
  }

  async preview(): Promise<string[]> {
    const copy = await readCopy(this.needs, this.root);
    return this.withPlan(copy, unwatched(), async ({ tool: { reports } }) => {
      const steps = Object.entries({ added: 'Add', changed: 'Compare', moved: 'Rename', removed: 'Remove' });
      return [
        ...(copy ? this.unagreed(copy, reports).map(({ text }) => `Ask first: ${text}`) : [`Make ${this.root}`]),
        ...steps.flatMap(([kind, verb]) =>
          reports.number(kind) > 0 ? `${verb} ${count(reports.number(kind), 'item')} in ${this.root}` : [],
        ),
        ...describeSkipped(reports.findings),
      ];
    });
  }

  async perform(transfer: Transfer, isSecondTry = false): Promise<BackupReport> {
    const { needs, root, folder } = this;
    const copy = (await readCopy(needs, root)) ?? (await createCopy(needs, root, folder));
    const report = await this.withPlan(copy, transfer, async (plan) => {
      try {
        return await this.carryOut(copy, plan, transfer);
      } catch (error) {
        if (!(error instanceof CopyIsFull)) throw error;
        await this.recoverFromFull(plan.tool.reports, isSecondTry);
        return null;
      }
    });
    return report ?? this.perform(transfer, true);
  }

  private async withPlan<T>(
    copy: FolderCopy | null,
    transfer: Transfer,
    use: (plan: PlannedRun) => Promise<T>,
  ): Promise<T> {
    const { needs, folder, options } = this;
    if (copy) checkIsUnlocked(copy);
    const done = new AbortController();
    const signal = AbortSignal.any([transfer.signal, done.signal]);
    try {
      return await use(await planRun(needs, { folder, copy, patterns: options.patterns }, { ...transfer, signal }));
    } finally {
      done.abort();
    }
  }

  private unagreed(copy: FolderCopy, reports: FolderReports): Loss[] {
    const { force, agreed, isBeforeRestore, sourceDisk } = this.options;
    const now = {
      folder: this.folder,
      disk: reports.last('disk')?.detail ?? '',
      files: reports.number('files'),
      earlierFiles: reports.number('earlierFiles'),
      lostFiles: reports.number('lostFiles'),
    };
    const doubts = doubtsAbout(now, { ...copy, disk: copy.disk ?? sourceDisk ?? null });
    return force || isBeforeRestore || doubts.every((each) => agreed?.includes(lineOf(each))) ? [] : doubts;
  }

  private async carryOut(before: FolderCopy, plan: PlannedRun, { signal }: Transfer): Promise<BackupReport> {
    const { needs, root, folder, options } = this;
    const { tool, base, hasWork, isFromIndex } = plan;
    const { reports } = tool;
    const losses = this.unagreed(before, reports);
    if (losses.length > 0) return this.report(before, reports, 'needs-consent', { losses });
    const marks = { folder, disk: reports.last('disk')?.detail ?? '', patterns: options.patterns ?? [] };
    if (!options.isBeforeRestore) await markCopy(needs, before, marks);
    if (isFromIndex && !hasWork) return this.report(before, reports, 'unchanged');

    await this.checkRoom(before, reports);
    const files = new IndexFiles(before);
    await files.begin();
    tool.answer(true);
    await feed(needs.zfs, tool, ['apply', root, ...(base ? [base] : [])], { signal });
    const isChanged = !isFromIndex || reports.number('changes') > 0;
    const copy = isChanged ? await this.takeSnapshot(before, reports) : before;
    const newest = copy.versions.at(-1);
    const unsaved = reports.last('unsaved');
    if (unsaved) log(`The index of ${root} was not saved, so the next run is slower: ${unsaved.detail}`);
    else if (newest) await files.commit(newest).catch(passOver(`Saving the index of ${root}`));
    if (!isChanged) return this.report(copy, reports, 'unchanged');
    try {
      return this.report(copy, reports, 'sent', { problems: (await this.thinning?.prune(copy)) ?? [] });
    } finally {
      needs.hostView.announceChange();
    }
  }

  /** Returns the copy with its snapshots up to the new one. */
  private async takeSnapshot(copy: FolderCopy, { findings }: FolderReports): Promise<FolderCopy> {
    const { zfs } = this.needs;
    // Only this snapshot may hold what a restore replaces, so it gets a label that retention leaves alone.
    const label = this.options.isBeforeRestore ? nextSafetyLabel() : backupLabel(tagOf(copy.guid));
    const lacks = describeSkipped(findings, [...FAILING_REASONS, 'changing']).join(' ');
    const mark = `When this backup was made, ${lacks}`.slice(0, MAX_MARK_LENGTH);
    const failures = await takeSnapshots(zfs, [copy.name], label, lacks ? ['-o', `${PARTIAL_PROPERTY}=${mark}`] : []);
    for (const cause of failures.values())
      throw /space|full|quota/i.test(cause) ? new CopyIsFull() : new PoolbarError('zfs', cause);
    await this.options.onSnapshot?.(label);
    const all = await zfs.forTransfers.catalog.versions([copy.name], { only: 'snapshot' });
    return { ...copy, versions: all.slice(0, all.findIndex((each) => each.label === label) + 1) };
  }

  /** What is new surely needs room. How much of a changed file differs is not known, so thinning counts on all of it. */
  private async checkRoom(copy: FolderCopy, reports: FolderReports): Promise<void> {
    const [least, most] = [reports.number('newBytes'), reports.number('readBytes')];
    const needed = least / Math.max(1, copy.compressRatio);
    if (needed <= copy.available || (await this.thinning?.makeRoom(copy, Math.max(least, most)))) return;
    throw this.doesNotFit(`It needs about ${formatSize(needed)}, and ${formatSize(copy.available)} is free.`);
  }

  /** Gives back what the run has filled, and then makes room for a second try, or throws. */
  private async recoverFromFull(reports: FolderReports, isSecondTry: boolean): Promise<void> {
    const { needs, root } = this;
    await needs.zfs.forTransfers.run(['zpool', 'sync', poolOf(root)]);
    const copy = await readCopy(needs, root);
    const newest = copy?.versions.at(-1);
    if (copy && newest) {
      await needs.commands.run(['zfs', 'rollback', newest.name]);
      const unsent = Math.max(0, reports.number('readBytes') - reports.number('sent')) + IN_FLIGHT_BYTES;
      if (!isSecondTry && (await this.thinning?.makeRoom(copy, copy.written + copy.available + unsent))) return;
    }
    throw this.doesNotFit(`${poolOf(root)} became full.`);
  }

  private doesNotFit(cause: string): PoolbarError {
    const removed = this.thinning?.removedEarly.length ?? 0;
    const history = removed > 0 ? `${count(removed, 'old backup')} went to make room.` : 'No old backup was removed.';
    const advice = 'Leave something out, or give the pool more room.';
    return new PoolbarError(
      'limit',
      `The backup of ${this.folder} does not fit in ${this.root}. ${cause} ${history} ${advice}`,
    );
  }

  private report(
    { versions }: FolderCopy,
    reports: FolderReports,
    state: BackupRow['state'],
    { losses = [], problems = [] }: Partial<Pick<BackupReport, 'losses' | 'problems'>> = {},
  ): BackupReport {
    const { folder, root } = this;
    const { findings } = reports;
    const snapshot = versions.at(-1)?.label ?? null;
    const isPartial = losses.length === 0 && FAILING_REASONS.some((reason) => findings.skippedCounts[reason]);
    const isDenied =
      system.tools === 'mac' && findings.skipped.some(({ error }) => error === 'Operation not permitted');
    return {
      ok: !isPartial && losses.length === 0 && problems.length === 0,
      ...{ source: folder, kind: 'pool', target: root, snapshot, losses, problems },
      datasets: [{ name: folder, state, snapshot, bytes: reports.number('sent'), error: null }],
      notes: isDenied ? [FULL_DISK_ACCESS] : [],
      removedEarly: this.thinning?.removedEarly ?? [],
      partial: isPartial || undefined,
      folder: findings,
    };
  }
}
