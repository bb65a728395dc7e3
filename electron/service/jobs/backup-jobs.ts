import { formatAddress, withDataset } from '../../common/backups/address';
import { copyOfJob, isFolderSource } from '../../common/backups/folders';
import { leaderOf } from '../../common/backups/next-run';
import { isRepositoryAddress } from '../../common/backups/repository';
import { subjectOfJob } from '../../common/concerns';
import { errorOfBackup, errorOfRecovery, shortfallOfBackup } from '../../common/backups/report-text';
import { messageOf, PoolbarError, toFailure } from '../../common/errors';
import { commandLine } from '../../common/shell';
import { isWithin, renamed } from '../../common/text';
import { poolOf } from '../../common/zfs-names';
import {
  copyChoice,
  verification,
  type CopyChoice,
  type StoreAccess,
  type StoreContents,
  type BackupJob,
  type BackupRequest,
  type Consent,
  type FolderRecoveryRequest,
  type JobRun,
  type RecoveryRequest,
  type Verification,
} from '../../contract/backups';
import type { BackupReport, RecoveryReport } from '../../contract/reports';
import type { Params } from '../../contract/requests';
import { passOver } from '../../platform/log';
import { verifyFolder } from '../../storage/backups/folder-source/verify';
import {
  addressOf,
  withJobTarget,
  withRepository,
  withTarget,
  type TargetChoice,
} from '../../storage/backups/open-target';
import { recoverAsFiles } from '../../storage/backups/recovery/plain-files';
import { tryRepository } from '../../storage/backups/restic-target/set-up';
import { checkIsSource, farSourceOf, pullsIntoAPool } from '../../storage/backups/source';
import type {
  BackupNeeds,
  BackupOptions,
  JobTarget,
  OnSnapshot,
  Target,
  Verified,
  VerifyOptions,
} from '../../storage/backups/target';
import type { Transfer } from '../../storage/transfer/transfer';
import type { Heartbeats } from '../notify/heartbeats';
import type { Alerts } from '../watch/alerts';
import { FolderJobs } from './folder-jobs';
import { checkOptionsFit } from './job-ends';
import type { JobList } from './job-list';
import type { Stores } from './stores';
import { TargetPools, type PassphraseSource, type TargetPoolStorage } from './target-pools';
import type { Tasks } from './tasks';
import { betweenUserCommands, given } from './user-commands';

interface Needs {
  storage(): Promise<BackupNeeds & TargetPoolStorage>;
  list: JobList;
  tasks: Tasks;
  stores: Stores;
  alerts: Alerts;
  heartbeats: Heartbeats;
  passphraseOf: PassphraseSource;
  /** Starts the jobs that follow one which has just succeeded. */
  startFollowers(): void;
}

/** A job as one run of it needs it: with its pool's present name, and its secrets. It is never stored. */
type PlacedJob = BackupJob & StoreAccess;

/**
 * Returns the report of some work, even where that tells of a failure. Tasks and `--after` commands only know a failure
 * as an error, so `judge` throws one through them, and it ends here.
 */
async function reportDespiteFailure<R>(
  errorOf: (report: R) => PoolbarError | null,
  work: (judge: (report: R) => R) => Promise<R>,
): Promise<R> {
  let failed: { report: R; error: PoolbarError } | undefined;
  const judge = (report: R): R => {
    const error = errorOf(report);
    if (!error) return report;
    failed = { report, error };
    throw error;
  };
  return work(judge).catch((error) => (failed && error === failed.error ? failed.report : Promise.reject(error)));
}

/** Backs up, verifies and recovers, each as a task. */
export class BackupJobs {
  readonly folders: FolderJobs;
  private readonly busyTargets = new Set<string>();
  private readonly targetPools: TargetPools;

  constructor(private readonly needs: Needs) {
    this.targetPools = new TargetPools(needs.passphraseOf);
    this.folders = new FolderJobs({ ...needs, targetPools: this.targetPools });
  }

  isBusy(job: BackupJob): boolean {
    return this.needs.tasks.all.some(({ subject, state }) => subject === subjectOfJob(job.name) && state === 'running');
  }

  async preview(request: Params<'backup.preview'>): Promise<string[]> {
    const preview = (options: BackupOptions): Promise<string[]> =>
      isFolderSource(options.source)
        ? this.folders.withRun(options, (run) => run.preview())
        : this.withSourceAndTarget(options, (target) => target.preview(options));
    if (!('name' in request)) return preview(request);
    return this.onBothEnds(this.idle(request.name), (placed) => preview({ ...placed, ...request }));
  }

  async once(request: BackupRequest, signal?: AbortSignal): Promise<BackupReport> {
    // An address with a password in it is refused before it becomes a title.
    checkOptionsFit(addressOf(await this.needs.storage(), request), request);
    const title = `Back up ${request.source} to ${request.target}`;
    return reportDespiteFailure(errorOfBackup, (judge) =>
      this.task(title, null, signal, (task) => this.backUp(request, task).then(judge), shortfallOfBackup),
    );
  }

  async run({ name, afresh, alone, ...consent }: Params<'backup.runJob'>, signal?: AbortSignal): Promise<BackupReport> {
    const { list, alerts, heartbeats } = this.needs;
    const job = this.idle(name);
    const backUp = (placed: PlacedJob, task: Transfer, onSnapshot: OnSnapshot): Promise<BackupReport> =>
      afresh
        ? this.backUpAfresh(placed, { ...consent, onSnapshot }, task)
        : this.backUp({ ...placed, ...consent, onSnapshot }, task);
    const startedAt = Date.now();
    let result: BackupReport | null = null;
    const logRun = (outcome: JobRun['outcome'], error: string | null = null): void => {
      const failure = error ?? (result && shortfallOfBackup(result));
      if (outcome !== 'cancelled') heartbeats.noteRun(name, !failure);
      if (failure) alerts.emit('failure', { kind: 'backup', name, error: failure });
      list.runs.add(name, { startedAt, endedAt: Date.now(), outcome, error, report: result });
    };
    list.note(name, { lastAttempt: startedAt });
    return reportDespiteFailure(errorOfBackup, async (judge) => {
      try {
        const report = await this.task(
          `Back up ${job.source} to ${job.target}`,
          job,
          signal,
          (task) =>
            betweenUserCommands(job, job.source, (onSnapshot) =>
              this.onBothEnds(job, async (placed) => {
                if (job.lastHeld) list.note(name, { lastHeld: undefined });
                result = await backUp(placed, task, onSnapshot);
                if (this.targetPools.willEject(job))
                  await this.noteHeld(placed).catch(passOver(`Reading the copy of ${name}`));
                return judge(result);
              }),
            ),
          shortfallOfBackup,
        );
        logRun(report.partial ? 'partial' : 'succeeded');
        list.noteSuccess(name, startedAt, report.folder);
        if (!alone) this.needs.startFollowers();
        const problem = list.find(name)?.lastVerification?.problem;
        const mend = commandLine(['poolbar', 'backup', 'run', name, '--afresh']);
        if (problem) report.notes.push(`But the copy failed its last check. ${problem} To mend it, run: ${mend}`);
        return report;
      } catch (error) {
        // A run that the user cancelled has not failed.
        if (toFailure(error).code === 'cancelled') logRun('cancelled');
        else {
          logRun('failed', messageOf(error));
          list.note(name, { lastError: messageOf(error) });
        }
        throw error;
      }
    });
  }

  /** A copy that can't be reached has not passed, and has not failed: its last check stands. */
  async verify(name: string, signal?: AbortSignal, options?: VerifyOptions): Promise<Verification> {
    const job = this.idle(name);
    const read = (task: Transfer): Promise<Verification> =>
      this.onTargetPool(job, (placed) => this.check(placed, task, options));
    const outcome = await this.task(`Verify the backup ${name}`, job, signal, read).then(
      (result) => verification.parse(result),
      (error): Verification => {
        if (toFailure(error).code === 'cancelled') throw error;
        const problems = [`The copy could not be checked. ${messageOf(error)}`];
        return { ok: false, reachable: false, snapshot: null, datasets: 0, problems, notes: [] };
      },
    );
    if (!outcome.ok) this.needs.alerts.emit('failure', { kind: 'verify', name, error: outcome.problems.join(' ') });
    return outcome;
  }

  /** With `part`, only that dataset of a job's copy comes back. */
  recover(request: RecoveryRequest, signal?: AbortSignal, part?: string): Promise<RecoveryReport> {
    const recover = async (task: Transfer): Promise<RecoveryReport> => {
      const storage = await this.needs.storage();
      return this.onCopy(request, (choice) => {
        const wanted =
          part === undefined ? choice : { target: formatAddress(withDataset(addressOf(storage, choice), part)) };
        return withTarget(storage, wanted, (target) => target.recover(request, task));
      });
    };
    return reportDespiteFailure<RecoveryReport>(errorOfRecovery, (judge) =>
      this.task(`Recover ${request.dataset}`, null, signal, (task) => recover(task).then(judge)),
    );
  }

  recoverFolder(request: FolderRecoveryRequest, signal?: AbortSignal): Promise<RecoveryReport> {
    const recover = async (task: Transfer): Promise<RecoveryReport> => {
      const storage = await this.needs.storage();
      return this.onCopy(request, (choice) => recoverAsFiles(storage, choice, request, task));
    };
    return reportDespiteFailure<RecoveryReport>(errorOfRecovery, (judge) =>
      this.task(`Recover ${request.folder}`, null, signal, (task) => recover(task).then(judge)),
    );
  }

  /** What a repository holds. It is how a sheet tries one before it saves. */
  async tryStore(request: CopyChoice): Promise<StoreContents> {
    const address = addressOf(await this.needs.storage(), { target: request.copy });
    if (address.kind !== 'restic') throw new PoolbarError('invalid', `${request.copy} is not restic://REPOSITORY.`);
    return withRepository(address.repository, request, tryRepository);
  }

  /** Opens a job's copy, or the one at an address, for a look into it. */
  async read<T>(request: Params<'backup.choices'>, use: (target: JobTarget) => Promise<T>): Promise<T> {
    const storage = await this.needs.storage();
    return this.onCopy(request, (choice) => withJobTarget(storage, choice, use));
  }

  private async check(job: PlacedJob, task: Transfer, options?: VerifyOptions): Promise<Verified> {
    const storage = await this.needs.storage();
    const blocks = await withJobTarget(storage, job, (target) => target.verify(job, task, options));
    const result =
      job.sourceKind === 'folder'
        ? await verifyFolder(storage, copyOfJob(job), blocks, { ...task, heals: options?.heals ?? false })
        : blocks;
    this.needs.list.note(job.name, {
      lastVerification: { at: Date.now(), problem: result.problems.join(' ') || null },
    });
    return { ...result, reachable: true };
  }

  /** Heals what it can in place. A copy that stays damaged is set aside, and sent again in full. */
  private async backUpAfresh(
    job: PlacedJob,
    extras: Consent & Pick<BackupOptions, 'onSnapshot'>,
    task: Transfer,
  ): Promise<BackupReport> {
    const { ok, damaged } = await this.check(job, task, { heals: true });
    const report = await this.backUp({ ...job, ...extras, damaged }, task);
    if (errorOfBackup(report)) return report;
    const { problems } = ok ? { problems: [] } : await this.check(job, task);
    if (problems.length > 0)
      return { ...report, ok: false, problems: [['The new copy fails its check too.', ...problems].join(' ')] };
    const aside = (job.store ? [] : damaged).map(
      (copy) => `The damaged copy stays as ${copy}-aside-…, until you destroy it.`,
    );
    return { ...report, notes: [...report.notes, 'The copy has passed its check.', ...aside] };
  }

  /** The job's card can't ask a pool that is ejected. */
  private async noteHeld(job: BackupJob): Promise<void> {
    const { moments, used } = await withJobTarget(await this.needs.storage(), job, (target) => target.moments());
    this.needs.list.note(job.name, { lastHeld: { oldestAt: moments.at(-1)?.createdAt, used } });
  }

  private idle(name: string): BackupJob {
    const job = this.needs.list.named(name);
    if (this.isBusy(job)) throw new PoolbarError('busy', `${name} is running already.`);
    return job;
  }

  private task<T>(
    title: string,
    job: BackupJob | null,
    signal: AbortSignal | undefined,
    work: (task: Transfer) => Promise<T>,
    shortfallOf?: (result: T) => string | undefined,
  ): Promise<T> {
    const subject = job && subjectOfJob(job.name);
    return this.needs.tasks.run({ title, cancellable: true, subject, signal, shortfallOf }, work);
  }

  private async onTargetPool<T>(job: BackupJob, work: (placed: PlacedJob) => Promise<T>): Promise<T> {
    const secrets = await this.needs.stores.secretsOf(job);
    return this.targetPools.use(await this.needs.storage(), job, (placed) => work({ ...placed, secrets }));
  }

  /** A job that sends on the copy of the one that it follows also opens that one's pool. */
  private async onBothEnds<T>(job: BackupJob, work: (placed: PlacedJob) => Promise<T>): Promise<T> {
    const leader = this.needs.list.find(leaderOf(job) ?? '');
    if (!leader?.targetPool || !isWithin(job.source, copyOfJob(leader))) return this.onTargetPool(job, work);
    return this.onTargetPool(leader, ({ target }) =>
      this.onTargetPool({ ...job, source: renamed(job.source, poolOf(job.source), poolOf(target)) }, work),
    );
  }

  /** A job's name wins over a dataset's, but not over a file's. */
  onCopy<T>(request: CopyChoice, work: (choice: TargetChoice) => Promise<T>): Promise<T> {
    const { copy, ...rest } = given(copyChoice.parse(request));
    const job = copy.startsWith('/') ? undefined : this.needs.list.find(copy);
    if (!job) return work({ ...rest, target: copy });
    // A password file that is given needs no keychain.
    const store = job.store && rest.passwordFile ? { ...job.store, isInKeychain: false } : job.store;
    return this.onTargetPool({ ...job, store }, (placed) => work({ ...placed, ...rest }));
  }

  private async withSourceAndTarget<T>(options: BackupOptions, use: (target: Target) => Promise<T>): Promise<T> {
    const storage = await this.needs.storage();
    if (!farSourceOf(storage, options.source)) await checkIsSource(storage, options.source);
    else if (addressOf(storage, options).kind !== 'pool') throw pullsIntoAPool();
    return withTarget(storage, options, use);
  }

  private async backUp(options: BackupOptions, task: Transfer): Promise<BackupReport> {
    const copy = formatAddress(addressOf(await this.needs.storage(), options));
    // A repository takes several sources at once.
    const key = isRepositoryAddress(copy) ? `${copy} ${options.source}` : copy;
    if (this.busyTargets.has(key)) throw new PoolbarError('busy', `A backup to ${copy} is running already.`);
    this.busyTargets.add(key);
    const backUp = isFolderSource(options.source)
      ? this.folders.withRun(options, (run) => run.perform(task))
      : this.withSourceAndTarget(options, (target) => target.backUp(options, task));
    return backUp.finally(() => this.busyTargets.delete(key));
  }
}
