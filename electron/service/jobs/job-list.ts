import { join } from 'node:path';
import { z } from 'zod';
import { namesOnlyAPool, parseAddress } from '../../common/backups/address';
import { copyOfJob, isFolderSource } from '../../common/backups/folders';
import { DEFAULT_TARGET_KEEP } from '../../common/backups/target-retention';
import { PoolbarError } from '../../common/errors';
import { commandLine } from '../../common/shell';
import { lastSegment } from '../../common/text';
import { poolOf } from '../../common/zfs-names';
import { withKindsOfJobs } from '../../compatibility/jobs';
import { backupJob, type BackupJob, type JobSettings } from '../../contract/backups';
import type { Params } from '../../contract/requests';
import { diskOf, openFolder } from '../../host/files/folder-tool';
import { physicalPath } from '../../host/files/paths';
import { stateFolder } from '../../platform/locations';
import { StateFile, type Report } from '../../platform/state-file';
import { readCopy, type FolderCopy } from '../../storage/backups/folder-source/copy';
import { needsAPool } from '../../storage/backups/folder-source/run';
import type { PoolNeeds } from '../../storage/backups/open-pool';
import { checkAreApart } from '../../storage/backups/zfs-target/target';
import { connectOverSsh } from '../../storage/transfer/ssh-endpoint';
import { RunLog } from './run-log';
import { checkExclusions, given } from './user-commands';

type NewJob = Params<'backup.add'>;

/** The saved backup jobs. */
export class JobList {
  readonly runs: RunLog;
  private readonly file: StateFile<{ jobs: BackupJob[] }>;

  constructor(
    report: Report,
    private readonly onChange: () => void,
  ) {
    this.file = new StateFile(
      join(stateFolder(), 'backups.json'),
      z.object({ jobs: z.array(backupJob) }),
      { jobs: [] },
      report,
      { version: 2, migrate: withKindsOfJobs },
    );
    this.runs = new RunLog(report);
  }

  get all(): BackupJob[] {
    return this.file.value.jobs;
  }

  find(name: string): BackupJob | undefined {
    return this.all.find((each) => each.name === name);
  }

  named(name: string): BackupJob {
    const job = this.find(name);
    if (!job) throw new PoolbarError('missing', `There is no backup job called ${name}.`);
    return job;
  }

  /** A host's key is settled now, while someone is there to ask. */
  async add(storage: PoolNeeds, { trust, update, ...wanted }: NewJob): Promise<BackupJob> {
    const isFolder = isFolderSource(wanted.source);
    if (isFolder ? wanted.exclude?.length : wanted.patterns?.length)
      throw new PoolbarError('invalid', 'A folder’s job leaves out patterns, and a dataset’s job datasets.');
    if (update) return this.update(storage, wanted);
    const plan = isFolder ? { ...wanted, source: await openFolder(wanted.source) } : wanted;
    const { zfs, known, devices } = storage;
    if (this.find(plan.name)) throw new PoolbarError('in-use', `A backup job called ${plan.name} already exists.`);
    const address = parseAddress(
      plan.target,
      known.all.map(({ name }) => name),
      plan.source,
    );
    if (isFolder && address.kind !== 'pool') throw needsAPool();
    if (address.kind === 'file') {
      const once = commandLine(['poolbar', 'backup', ...(plan.recursive ? ['-r'] : []), plan.source, plan.target]);
      const advice = `Give it a pool or user@host:dataset. To write the file once, run: ${once}`;
      throw new PoolbarError('invalid', `A job can’t back up to a file, since each run adds to its copy. ${advice}`);
    }
    if (!isFolder) await zfs.run(['zfs', 'list', '--', plan.source]);
    await checkExclusions(zfs, plan.source, plan.exclude);
    const { dataset } = address;
    const isRemote = address.kind === 'ssh';
    if (!isRemote) checkAreApart(plan.source, dataset);
    const isTarget = ({ name }: { name: string }): boolean => name === poolOf(dataset);
    const pool = isRemote ? null : (devices.pools.find(isTarget) ?? known.all.findLast(isTarget));
    if (pool === undefined)
      throw new PoolbarError('missing', `Poolbar knows no pool called ${poolOf(dataset)}. Open it first.`);
    const earlier = isFolder ? await this.freeCopy(storage, plan.source, dataset, pool?.guid) : null;
    if (isRemote && plan.when === 'plugged-in')
      throw new PoolbarError('invalid', 'Another machine can’t be plugged in. Choose a time.');
    if (isRemote) (await connectOverSsh(address, zfs.dates, trust)).close();
    const history = { lastAttempt: null, lastSuccess: null, lastError: null, createdAt: Date.now() };
    const job: BackupJob = {
      keep: DEFAULT_TARGET_KEEP,
      ...(earlier?.patterns.length ? { patterns: earlier.patterns } : {}),
      ...given(plan),
      ...history,
      target: isFolder ? dataset : plan.target,
      ...(isFolder ? { sourceKind: 'folder', sourceDisk: await diskOf(plan.source) } : { sourceKind: 'dataset' }),
      targetKind: address.kind,
      targetPool: pool?.guid ?? null,
      verifiesMonthly: true,
    };
    this.write([...this.all, job]);
    return job;
  }

  /** The copy stays. */
  remove(name: string): void {
    const job = this.named(name);
    this.write(this.all.filter((each) => each !== job));
    this.runs.forget(name);
  }

  /** The target is named in full first, or it would move with a source that gets a new name. */
  follow(rename: (dataset: string) => string): void {
    const followed = (job: BackupJob): BackupJob => {
      const source = rename(job.source);
      const target =
        namesOnlyAPool(job.target) && source !== job.source ? `${job.target}/${lastSegment(job.source)}` : job.target;
      return { ...job, source, target: job.targetPool ? rename(target) : target, exclude: job.exclude?.map(rename) };
    };
    this.write(this.all.map(followed));
  }

  note(name: string, changes: Partial<BackupJob>): void {
    this.write(this.all.map((each) => (each.name === name ? { ...each, ...changes } : each)));
  }

  /** Reads the copy that a new job goes on with. It refuses another folder's: the two would take turns at emptying it. */
  private async freeCopy(storage: PoolNeeds, folder: string, copy: string, pool?: string): Promise<FolderCopy | null> {
    const other = this.all.find((job) => job.targetPool === pool && copyOfJob(job) === copy && job.source !== folder);
    if (other)
      throw new PoolbarError('in-use', `${other.name} backs up ${other.source} to ${copy}. Choose another name.`);
    return storage.devices.pools.some(({ guid }) => guid === pool) ? readCopy(storage, copy) : null;
  }

  private async update({ zfs }: PoolNeeds, plan: JobSettings): Promise<BackupJob> {
    const job = this.named(plan.name);
    const isSameFolder = async (): Promise<boolean> =>
      job.sourceKind === 'folder' &&
      job.target === copyOfJob({ ...plan, source: job.source }) &&
      job.source === (await physicalPath(plan.source));
    if ((job.source !== plan.source || job.target !== plan.target) && !(await isSameFolder())) {
      throw new PoolbarError(
        'invalid',
        `${job.name} backs up ${job.source} to ${job.target}. For others, add a new job.`,
      );
    }
    await checkExclusions(
      zfs,
      plan.source,
      plan.exclude?.filter((name) => !job.exclude?.includes(name)),
    );
    this.note(job.name, { ...given(plan), source: job.source, target: job.target });
    return this.named(job.name);
  }

  private write(jobs: BackupJob[]): void {
    this.file.write({ jobs });
    this.onChange();
  }
}
