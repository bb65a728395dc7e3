import { join } from 'node:path';
import { z } from 'zod';
import { formatAddress, namesOnlyAPool, type Address } from '../../common/backups/address';
import { copyOfJob, isFolderSource } from '../../common/backups/folders';
import { DEFAULT_TARGET_KEEP } from '../../common/backups/target-retention';
import { PoolbarError } from '../../common/errors';
import { lastSegment, suggestionFor } from '../../common/text';
import { withKindsOfJobs } from '../../compatibility/jobs';
import { backupJob, type BackupJob, type JobSettings, type StoreAccess } from '../../contract/backups';
import type { Params } from '../../contract/requests';
import { openFolder } from '../../host/files/folder-tool';
import { physicalPath } from '../../host/files/paths';
import { stateFolder } from '../../platform/locations';
import { StateFile, type Report } from '../../platform/state-file';
import { readCopy, type FolderCopy } from '../../storage/backups/folder-source/copy';
import type { PoolNeeds } from '../../storage/backups/open-pool';
import { addressOf } from '../../storage/backups/open-target';
import type { BackupNeeds } from '../../storage/backups/target';
import { checkLeader, followersOf } from './followers';
import { checkCanBePluggedIn, checkEnds, checkOptionsFit, checkSourceHas } from './job-ends';
import { RunLog } from './run-log';
import type { Stores } from './stores';
import { given } from './user-commands';

type NewJob = Omit<Params<'backup.add'>, 'ping'>;

/** The saved backup jobs. */
export class JobList {
  readonly runs: RunLog;
  private readonly file: StateFile<{ jobs: BackupJob[] }>;

  constructor(
    report: Report,
    private readonly onChange: () => void,
    private readonly stores: Stores,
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
    if (job) return job;
    const suggestion = suggestionFor(
      name,
      this.all.map((each) => each.name),
    );
    throw new PoolbarError('missing', `There is no backup job called ${name}.${suggestion}`);
  }

  /** A host's key is settled now, and a repository tried, while someone is there to ask. */
  async add(storage: BackupNeeds, { trust, update, secrets, ...wanted }: NewJob): Promise<BackupJob> {
    const isFolder = isFolderSource(wanted.source);
    if (isFolder ? wanted.exclude?.length : wanted.patterns?.length)
      throw new PoolbarError('invalid', 'A folder’s job leaves out patterns, and a dataset’s job datasets.');
    const address = addressOf(storage, wanted);
    checkOptionsFit(address, { ...wanted, secrets });
    checkLeader(this.all, wanted);
    if (update) return this.update(storage, wanted, { address, secrets });
    const plan = isFolder ? { ...wanted, source: await openFolder(wanted.source) } : wanted;
    if (this.find(plan.name)) throw new PoolbarError('in-use', `A backup job called ${plan.name} already exists.`);
    const ends = await checkEnds(storage, plan, { trust, jobs: this.all });
    const { target, targetPool } = ends;
    const earlier = isFolder ? await this.freeCopy(storage, plan.source, target, targetPool) : null;
    const store =
      address.kind === 'restic'
        ? await this.stores.prepare(storage, address.repository, { ...plan, secrets, trust }, this.all)
        : undefined;
    const job: BackupJob = {
      keep: DEFAULT_TARGET_KEEP,
      ...(earlier?.patterns.length ? { patterns: earlier.patterns } : {}),
      ...given({ ...plan, store }),
      ...{ lastAttempt: null, lastSuccess: null, lastError: null, createdAt: Date.now(), verifiesMonthly: true },
      ...ends,
    };
    // Trying a repository takes a while.
    if (this.find(plan.name)) throw new PoolbarError('in-use', `A backup job called ${plan.name} already exists.`);
    this.write([...this.all, job]);
    return job;
  }

  /** The copy stays. The jobs that followed it take its times. */
  async remove(name: string): Promise<void> {
    const job = this.named(name);
    const when = job.when === 'plugged-in' ? 'daily' : job.when;
    for (const follower of followersOf(this.all, name)) this.note(follower.name, { when, dueSince: undefined });
    this.write(this.all.filter((each) => each.name !== name));
    this.runs.forget(name);
    await this.stores.forget(job);
  }

  /** The target is named in full first, or it would move with a source that gets a new name. */
  follow(rename: (dataset: string) => string): void {
    const followed = (job: BackupJob): BackupJob => {
      const source = rename(job.source);
      const target =
        namesOnlyAPool(job.target) && source !== job.source ? `${job.target}/${lastSegment(job.source)}` : job.target;
      return {
        ...job,
        source,
        target: job.targetPool ? rename(target) : target,
        exclude: job.sourceKind === 'ssh' ? job.exclude : job.exclude?.map(rename),
      };
    };
    this.write(this.all.map(followed));
  }

  note(name: string, changes: Partial<BackupJob>): void {
    this.write(this.all.map((each) => (each.name === name ? { ...each, ...changes } : each)));
  }

  /** It makes the job's followers due. The job itself stays due if its leader has succeeded again since it started. */
  noteSuccess(name: string, startedAt: number, lastFindings: BackupJob['lastFindings']): void {
    const [now, { dueSince: due = 0 } = {}] = [Date.now(), this.find(name)];
    this.note(name, { lastSuccess: now, lastError: null, lastFindings, dueSince: due > startedAt ? due : undefined });
    for (const follower of followersOf(this.all, name)) this.note(follower.name, { dueSince: now });
  }

  /** Reads the copy that a new job goes on with. It refuses another folder's: the two would take turns at emptying it. */
  private async freeCopy(
    storage: PoolNeeds,
    folder: string,
    copy: string,
    pool: string | null,
  ): Promise<FolderCopy | null> {
    const other = this.all.find((job) => job.targetPool === pool && copyOfJob(job) === copy && job.source !== folder);
    if (other)
      throw new PoolbarError('in-use', `${other.name} backs up ${other.source} to ${copy}. Choose another name.`);
    return storage.devices.pools.some(({ guid }) => guid === pool) ? readCopy(storage, copy) : null;
  }

  private async update(
    storage: BackupNeeds,
    plan: JobSettings,
    { address, secrets }: { address: Address } & Pick<StoreAccess, 'secrets'>,
  ): Promise<BackupJob> {
    const job = this.named(plan.name);
    const isSameSource =
      job.source === plan.source || (job.sourceKind === 'folder' && job.source === (await physicalPath(plan.source)));
    const targets = [plan.target, formatAddress(addressOf(storage, { ...plan, source: job.source }))];
    if (!isSameSource || !targets.includes(job.target))
      throw new PoolbarError(
        'invalid',
        `${job.name} backs up ${job.source} to ${job.target}. For others, add a new job.`,
      );
    checkCanBePluggedIn(plan, job.targetPool);
    const added = plan.exclude?.filter((name) => !job.exclude?.includes(name));
    if (added?.length) await checkSourceHas(storage, { ...plan, exclude: added });
    const access = given({ passwordFile: plan.passwordFile, envFile: plan.envFile, secrets });
    const isNewAccess = Object.entries(access).some(([name, value]) => value !== job[name as keyof BackupJob]);
    const store =
      isNewAccess && job.store && address.kind === 'restic'
        ? await this.stores.change({ ...job, store: job.store }, address.repository, access)
        : job.store;
    const dueSince = plan.when === job.when ? job.dueSince : undefined;
    this.note(job.name, { ...given(plan), source: job.source, target: job.target, store, dueSince });
    return this.named(job.name);
  }

  private write(jobs: BackupJob[]): void {
    this.file.write({ jobs });
    this.onChange();
  }
}
