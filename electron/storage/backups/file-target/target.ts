import { backupLabel } from '../../../common/backups/labels';
import type { RecoveryRequest } from '../../../contract/backups';
import type { BackupReport, RecoveryReport } from '../../../contract/reports';
import { checkIsFree } from '../../staging/write-whole';
import type { Transfer } from '../../transfer/transfer';
import { withBackupSnapshot } from '../backup-snapshot';
import { readSourceDatasets, tagOf } from '../source';
import type { BackupNeeds, BackupOptions, Target } from '../target';
import { recoverFromFile } from './read';
import { writeStreamFile } from './write';

/** A stream file. It holds one backup with all its snapshots, and is never changed once it has its name. */
export class FileTarget implements Target {
  constructor(
    private readonly needs: BackupNeeds,
    private readonly path: string,
  ) {}

  async preview(options: BackupOptions): Promise<string[]> {
    await checkIsFree(this.path);
    const { chosen } = await readSourceDatasets(this.needs, options);
    return chosen.map(({ name }) => `Write ${name} to ${this.path}`);
  }

  async backUp(options: BackupOptions, transfer: Transfer): Promise<BackupReport> {
    const { needs, path } = this;
    const { staging, zfs } = needs;
    await checkIsFree(path);
    const label = backupLabel(tagOf(path));
    return staging.run(async (stage) => {
      const keepSnapshots = stage.snapshots(`${options.source}@${label}`);
      const report = await withBackupSnapshot(needs, { ...options, label }, (snapshot) =>
        writeStreamFile({ here: zfs.forTransfers, staging }, snapshot, { ...options, target: path }, transfer),
      );
      if (report.datasets.some(({ snapshot }) => snapshot !== null)) keepSnapshots();
      return report;
    });
  }

  recover(request: Pick<RecoveryRequest, 'dataset' | 'from'>, transfer: Transfer): Promise<RecoveryReport> {
    return recoverFromFile(this.needs, { ...request, copy: this.path }, transfer);
  }

  close(): void {}
}
