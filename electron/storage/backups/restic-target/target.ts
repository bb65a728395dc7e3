import { PoolbarError } from '../../../common/errors';
import type { RecoveryChoices, RecoveryRequest } from '../../../contract/backups';
import type { DetailedVersion } from '../../../contract/datasets';
import type { BackupReport, RecoveryReport } from '../../../contract/reports';
import { ResticError } from '../../../host/restic/errors';
import type { Transfer } from '../../transfer/transfer';
import type { Source, SourceChoice } from '../source';
import type { BackupNeeds, BackupOptions, JobTarget, Verified, VerifyOptions } from '../target';
import { recoverFromRepository } from './recover';
import type { Repository } from './repository';
import { ResticRun } from './run';
import { seriesOf } from './set-up';
import { verifyRepository } from './verify';

/** A restic repository. It holds files and properties, and no ZFS snapshot, clone or key. */
export class ResticTarget implements JobTarget {
  constructor(
    private readonly needs: BackupNeeds,
    private readonly repository: Repository,
  ) {}

  async preview(options: BackupOptions): Promise<string[]> {
    const [run, source] = await this.begin(options);
    return run.preview(source);
  }

  async backUp(options: BackupOptions, transfer: Transfer): Promise<BackupReport> {
    const [run, source] = await this.begin(options, transfer.signal);
    return run.perform(source, transfer).finally(() => this.needs.hostView.announceChange());
  }

  recover(
    request: Pick<RecoveryRequest, 'dataset' | 'from' | 'passphrase'>,
    transfer: Transfer,
  ): Promise<RecoveryReport> {
    return recoverFromRepository(this.needs, this.repository, request, transfer);
  }

  async moments(): Promise<RecoveryChoices> {
    const { repository } = this;
    const listing = await repository.list();
    const { members } = await repository.manifestOf(repository.momentIn(listing));
    const lock = 'What was encrypted comes back encrypted, with the repository’s password as its passphrase.';
    return {
      moments: repository.chosenIn(listing).map(({ label, createdAt }) => ({ label, createdAt })),
      locks: members.some(({ encrypted }) => encrypted) ? [lock] : [],
      used: members.reduce((sum, { stored }) => sum + (stored?.bytes ?? 0), 0),
    };
  }

  async snapshots(): Promise<DetailedVersion[]> {
    throw new PoolbarError('refused', 'A restic repository holds no ZFS snapshots. Ask for its moments instead.');
  }

  verify(_: SourceChoice, transfer: Transfer, options: VerifyOptions = {}): Promise<Verified> {
    return verifyRepository(this.repository, transfer, options);
  }

  close(): void {
    this.repository.close();
  }

  private async begin(options: BackupOptions, signal?: AbortSignal): Promise<[ResticRun, Source]> {
    const { needs, repository } = this;
    const series = repository.choice.store?.series ?? (await this.seriesWithoutJob(options.source, signal));
    return ResticRun.begin(needs, { repository, series }, options, signal);
  }

  /** A script may run this while a drive is away, so it makes no repository. */
  private async seriesWithoutJob(source: string, signal?: AbortSignal): Promise<string> {
    const id = await this.repository.readId(signal).catch((error) => {
      if (!(error instanceof ResticError) || error.trouble !== 'absent') throw error;
      throw new PoolbarError('missing', `${error.message} Only "poolbar backup add" or "restic init" makes one.`);
    });
    return seriesOf(this.needs.installId, id, source, 'without a job');
  }
}
