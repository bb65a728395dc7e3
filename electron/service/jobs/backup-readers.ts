import { copyOfJob } from '../../common/backups/folders';
import { PoolbarError, toFailure } from '../../common/errors';
import { placeOfJob } from '../../common/pools/verdict';
import { lastSegment } from '../../common/text';
import type { BackupJob } from '../../contract/backups';
import { passOver } from '../../platform/log';
import { FileReader } from '../../storage/backup-files/file-reader';
import { OpenBackup, type Origin } from '../../storage/backup-files/open-backup';
import type { BackupReader } from '../../storage/backup-files/reader';
import { ResticReader } from '../../storage/backup-files/restic-reader';
import { SshReader } from '../../storage/backup-files/ssh-reader';
import { addressOf } from '../../storage/backups/open-target';
import { Repository } from '../../storage/backups/restic-target/repository';
import type { BackupNeeds } from '../../storage/backups/target';
import type { BackupJobs } from './backup-jobs';
import type { JobList } from './job-list';

/** A reader holds a connection, or a scratch dataset that took long to fetch. */
const IDLE_MS = 30_000;
const IDLE_WITH_SCRATCH_MS = 15 * 60_000;

interface Entry {
  /** Changes when the job does, or the guest. */
  identity: unknown[];
  reader: Promise<BackupReader>;
  users: number;
  timer?: NodeJS.Timeout;
}

/** Keeps the backups outside the pools open while someone looks into them. */
export class BackupReaders {
  private readonly open = new Map<string, Entry>();

  constructor(
    private readonly jobs: JobList,
    private readonly backups: BackupJobs,
  ) {}

  /** Whether a job or an address names a backup that is in no pool here. */
  isOutside(needs: BackupNeeds, name: string | undefined): name is string {
    if (name === undefined) return false;
    return (this.jobCalled(name)?.targetKind ?? addressOf(needs, { target: name }).kind) !== 'pool';
  }

  async use<T>(needs: BackupNeeds, name: string, work: (backup: OpenBackup) => Promise<T>): Promise<T> {
    const job = this.jobCalled(name);
    const identity = [needs.guest, job?.target, job?.createdAt, job?.passwordFile, job?.envFile];
    const known = this.open.get(name);
    const isCurrent = known?.identity.every((part, at) => part === identity[at]);
    const entry = known && isCurrent ? known : { identity, reader: this.openReader(needs, name), users: 0 };
    this.open.set(name, entry);
    clearTimeout(entry.timer);
    entry.users++;
    let reader: BackupReader | undefined;
    try {
      reader = await entry.reader;
      return await work(new OpenBackup(reader, this.originOf(name), needs.mounts));
    } catch (error) {
      // The next request connects afresh.
      if (!reader || toFailure(error).code === 'interrupted') this.forget(name, entry);
      throw error;
    } finally {
      if (--entry.users === 0) this.closeLater(name, entry, reader);
    }
  }

  private closeLater(name: string, entry: Entry, reader?: BackupReader): void {
    const close = (): void => {
      this.forget(name, entry);
      reader?.close().catch(passOver(`Closing the backup ${name}`));
    };
    entry.timer = setTimeout(close, reader?.hasFetched ? IDLE_WITH_SCRATCH_MS : IDLE_MS).unref();
  }

  private forget(name: string, entry: Entry): void {
    if (this.open.get(name) === entry) this.open.delete(name);
  }

  private jobCalled(name: string): BackupJob | undefined {
    return name.startsWith('/') ? undefined : this.jobs.find(name);
  }

  private originOf(name: string): Origin {
    const job = this.jobCalled(name);
    const place = name.startsWith('/')
      ? lastSegment(name)
      : placeOfJob(job ?? { target: name, targetPool: null }, { drives: {} });
    const folderOf = (source: string): string | undefined =>
      this.jobs.all.find((each) => each.sourceKind === 'folder' && copyOfJob(each) === source)?.source;
    return { name, place, source: job?.source, folderOf };
  }

  private openReader(needs: BackupNeeds, name: string): Promise<BackupReader> {
    return this.backups.onCopy({ copy: name }, async (choice) => {
      const address = addressOf(needs, choice);
      if (address.kind === 'file') return new FileReader(needs, address.path);
      if (address.kind === 'ssh') return SshReader.open(needs, address);
      if (address.kind === 'restic' && choice.store)
        return new ResticReader(await Repository.open(address.repository, choice));
      throw new PoolbarError(
        'invalid',
        'Only a job’s repository can be looked into. Name the job, or use "poolbar recover".',
      );
    });
  }
}
