import { messageOf, PoolbarError, toFailure } from '../../common/errors';
import { commandLine, datasetOf, lastSegment } from '../../common/text';
import type { Params, Result } from '../../contract/requests';
import {
  verification,
  type BackupJob,
  type BackupRequest,
  type Consent,
  type RecoveryChoices,
  type RecoveryRequest,
  type Verification,
} from '../../contract/snapshots';
import { recoverFromFile } from '../../storage/backups/file-target/read';
import { backedUpSnapshots, choicesIn, recoverFromCopy } from '../../storage/backups/recovery/recover';
import { backUp, type BackupNeeds, type BackupOptions } from '../../storage/backups/zfs-target/run';
import { verify, type Verified } from '../../storage/backups/zfs-target/verify';
import type { Transfer } from '../../storage/transfer/endpoint';
import type { JobList } from './job-list';
import { TargetPools, type PassphraseSource, type TargetPoolStorage } from './target-pools';
import type { Tasks } from './tasks';
import { betweenUserCommands } from './user-commands';

interface Needs {
  storage(): Promise<BackupNeeds & TargetPoolStorage>;
  list: JobList;
  tasks: Tasks;
  passphraseOf: PassphraseSource;
}

const subjectOfJob = (name: string): string => `backup ${name}`;

/** Backs up, verifies and recovers, each as a task. */
export class BackupJobs {
  private readonly busyTargets = new Set<string>();
  private readonly targetPools: TargetPools;

  constructor(private readonly needs: Needs) {
    this.targetPools = new TargetPools(needs.passphraseOf);
  }

  isBusy(job: BackupJob): boolean {
    return this.needs.tasks.all.some(({ subject, state }) => subject === subjectOfJob(job.name) && state === 'running');
  }

  once(request: BackupRequest, signal?: AbortSignal): Promise<string> {
    return this.task(`Back up ${request.source} to ${request.target}`, null, signal, (task) =>
      this.backUp(request, task),
    );
  }

  async run({ name, afresh, ...options }: Params<'backup.run'>, signal?: AbortSignal): Promise<string> {
    const { list } = this.needs;
    const job = this.idle(name);
    const work = (task: Transfer): Promise<string> =>
      this.onTarget(job, (placed) =>
        afresh && !options.dryRun
          ? this.backUpAfresh(placed, options, task)
          : this.backUp({ ...placed, ...options }, task),
      );
    if (options.dryRun) return work({ signal: signal ?? new AbortController().signal, report: () => undefined });
    list.note(name, { lastAttempt: Date.now() });
    try {
      const title = `Back up ${job.source} to ${job.target}`;
      const result = await this.task(title, job, signal, (task) =>
        betweenUserCommands(job, job.source, () => work(task)),
      );
      list.note(name, { lastSuccess: Date.now(), lastError: null });
      const problem = list.find(name)?.lastVerification?.problem;
      const mend = commandLine(['poolbar', 'backup', 'run', name, '--afresh']);
      return problem ? `${result} But the copy failed its last check. ${problem} To mend it, run: ${mend}` : result;
    } catch (error) {
      // A run that the user cancelled has not failed.
      if (toFailure(error).code !== 'cancelled') list.note(name, { lastError: messageOf(error) });
      throw error;
    }
  }

  /** A copy that can't be reached has not passed, and has not failed: its last check stands. */
  async verify(name: string, signal?: AbortSignal): Promise<Verification> {
    const job = this.idle(name);
    const read = (task: Transfer): Promise<Verification> => this.onTarget(job, (placed) => this.check(placed, task));
    return this.task(`Verify the backup ${name}`, job, signal, read).then(
      (result) => verification.parse(result),
      (error): Verification => {
        if (toFailure(error).code === 'cancelled') throw error;
        const problems = [`The copy could not be checked. ${messageOf(error)}`];
        return { ok: false, reachable: false, snapshot: null, datasets: 0, problems, notes: [] };
      },
    );
  }

  recover(request: RecoveryRequest, signal?: AbortSignal): Promise<string> {
    const { copy, dataset } = request;
    return this.task(`Recover ${dataset}`, null, signal, async (task) => {
      const storage = await this.needs.storage();
      if (!copy.startsWith('/')) {
        return this.onCopy(copy, (address, source) =>
          recoverFromCopy(storage, { ...request, copy: address, source }, task),
        );
      }
      return [`Recovered ${copy} as ${dataset}.`, ...(await recoverFromFile(storage, request, task))].join('\n');
    });
  }

  /** `snapshot` is one that `snapshots` listed, of the copy's top or of a dataset inside it. */
  async restore({ name, snapshot, dataset }: Params<'backup.restore'>, signal?: AbortSignal): Promise<void> {
    const job = this.needs.list.named(name);
    await this.task(`Restore ${dataset}`, job, signal, async (task) => {
      const storage = await this.needs.storage();
      await this.onTarget(job, ({ target, targetPool }) => {
        const host = targetPool === null ? /^.*?:(?=[A-Za-z][^\]]*$)/.exec(target)?.[0] : '';
        return recoverFromCopy(storage, { copy: `${host}${datasetOf(snapshot)}`, dataset, from: snapshot }, task);
      });
    });
  }

  async choices({ copy, trust }: Params<'backup.choices'>): Promise<RecoveryChoices> {
    const storage = await this.needs.storage();
    return this.onCopy(copy, (address, source) => choicesIn(storage, { address, source, trust }));
  }

  async snapshots(name: string): Promise<Result<'backup.snapshots'>> {
    const storage = await this.needs.storage();
    return this.onTarget(this.needs.list.named(name), (placed) => backedUpSnapshots(storage, placed));
  }

  private async check(job: BackupJob, task: Transfer, options?: { heals: boolean }): Promise<Verified> {
    const result = await verify(await this.needs.storage(), job, task, options);
    this.needs.list.note(job.name, {
      lastVerification: { at: Date.now(), problem: result.problems.join(' ') || null },
    });
    return { ...result, reachable: true };
  }

  /** Heals what it can in place. A copy that stays damaged is set aside, and sent again in full. */
  private async backUpAfresh(job: BackupJob, consent: Consent, task: Transfer): Promise<string> {
    const { ok, damaged } = await this.check(job, task, { heals: true });
    const result = await this.backUp({ ...job, ...consent, damaged }, task);
    const { problems } = ok ? { problems: [] } : await this.check(job, task);
    if (problems.length > 0)
      throw new PoolbarError('zfs', ['The new copy fails its check too.', ...problems].join(' '));
    const aside = damaged.map((copy) => `The damaged copy stays as ${copy}-aside-…, until you destroy it.`);
    return [result, 'The copy has passed its check.', ...aside].join(' ');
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
  ): Promise<T> {
    return this.needs.tasks.run({ title, cancellable: true, subject: job && subjectOfJob(job.name), signal }, work);
  }

  private async onTarget<T>(job: BackupJob, work: (placed: BackupJob) => Promise<T>): Promise<T> {
    return this.targetPools.use(await this.needs.storage(), job, work);
  }

  /** A job's name wins over a dataset's. */
  private onCopy<T>(copy: string, work: (address: string, source?: string) => Promise<T>): Promise<T> {
    const job = this.needs.list.find(copy);
    return job ? this.onTarget(job, ({ target, source }) => work(target, source)) : work(copy);
  }

  private async backUp(request: BackupOptions, task: Transfer): Promise<string> {
    const storage = await this.needs.storage();
    const { source, target, dryRun } = request;
    const copy = target.includes('/') ? target : `${target}/${lastSegment(source)}`;
    if (dryRun) return backUp(storage, request, task);
    if (this.busyTargets.has(copy)) throw new PoolbarError('busy', `A backup to ${copy} is running already.`);
    this.busyTargets.add(copy);
    return backUp(storage, request, task).finally(() => this.busyTargets.delete(copy));
  }
}
