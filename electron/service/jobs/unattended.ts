import { isBackupDue, leaderOf } from '../../common/backups/next-run';
import { subjectOfJob } from '../../common/concerns';
import { errorOfBackup, remarksOnBackup, shortfallOfBackup } from '../../common/backups/report-text';
import { messageOf, toFailure } from '../../common/errors';
import { isDue } from '../../common/snapshots/retention';
import type { BackupJob } from '../../contract/backups';
import type { BackupReport } from '../../contract/reports';
import { isOnBattery } from '../../host/power';
import { logError, passOver } from '../../platform/log';
import type { PoolNeeds } from '../../storage/backups/open-pool';
import { locate } from '../../storage/devices/locate';
import type { Alerts } from '../watch/alerts';
import type { BackupJobs } from './backup-jobs';
import { isVerificationDue, jobsOfArrivals } from './due';
import { followersOf } from './followers';
import type { JobList } from './job-list';

interface Needs {
  list: JobList;
  backups: BackupJobs;
  alerts: Alerts;
}

type Disks = Pick<PoolNeeds, 'known' | 'devices'>;

/** Starts jobs by the clock, and when their disk arrives. They run side by side, so one that stalls holds up no other. */
export class UnattendedBackups {
  private pluggedIn = new Set<string>();
  /** When a check last found a job's copy away, by the job's name. */
  private readonly foundAway = new Map<string, number>();

  constructor(private readonly needs: Needs) {}

  /** A job that was just added does not count its disk as having arrived. */
  noteAdded({ targetPool }: BackupJob): void {
    if (targetPool) this.pluggedIn.add(targetPool);
  }

  startDue(disks: Disks): void {
    const { list, backups } = this.needs;
    for (const job of list.all.filter((each) => !each.paused && !backups.isBusy(each))) {
      if (isBackupDue(job, Date.now())) this.backUp(job).catch(logError);
      // A disk that is only there now and then is verified after a backup to it.
      else if (job.targetPool === null || isOpen(job, disks)) this.verifyUnlessAway(job.name).catch(logError);
    }
  }

  /** Starts the jobs whose disk has arrived since the last look. */
  async startPluggedIn(disks: Disks): Promise<void> {
    const jobs = this.needs.list.all.filter(({ when, paused }) => when === 'plugged-in' && !paused);
    const present = new Set<string>();
    for (const guid of new Set(jobs.flatMap(({ targetPool }) => targetPool ?? []))) {
      const members = disks.known.find(guid)?.members;
      if (members && (await locate(disks.devices.candidates, members)).size === members.length) present.add(guid);
    }
    const arrived = jobsOfArrivals(jobs, this.pluggedIn, present);
    this.pluggedIn = present;
    for (const job of arrived) this.backUp(job, disks).catch(logError);
  }

  /** Starts the followers that are due, without waiting for the clock. */
  startFollowers(): void {
    const { list, backups } = this.needs;
    const waiting = list.all.filter((job) => leaderOf(job) !== null && !job.paused && !backups.isBusy(job));
    for (const job of waiting) if (isBackupDue(job, Date.now())) this.backUp(job).catch(logError);
  }

  /** With `disks`, the job's own has just arrived, and the user is told when it can go again. */
  private async backUp(job: BackupJob, disks?: Disks): Promise<void> {
    const { backups, alerts } = this.needs;
    const { name } = job;
    if (
      job.onlyOnMains &&
      ((await isOnBattery().catch(passOver('Looking at the power supply'))) || backups.isBusy(job))
    )
      return;
    try {
      const report = await backups.run({ name });
      const failure = errorOfBackup(report);
      if (failure) throw failure;
      await this.verifyIfDue(name);
      if (disks) this.announce(job, report, disks);
    } catch (error) {
      if (toFailure(error).code !== 'cancelled')
        alerts.tellOnce(subjectOfJob(name), `The backup ${name} failed`, messageOf(error));
    }
  }

  /** The news of one run replaces that of the last. */
  private announce(job: BackupJob, report: BackupReport, disks: Disks): void {
    const { alerts } = this.needs;
    const subject = `done ${job.name}`;
    const outcome = shortfallOfBackup(report) ?? `Backed up ${job.source}.`;
    const advice =
      isOpen(job, disks) || followersOf(this.needs.list.all, job.name).length > 0 ? [] : ['You can unplug its disk.'];
    alerts.forget(subject);
    alerts.tellOnce(
      subject,
      `The backup ${job.name} ${report.partial ? 'lacks some files' : 'is done'}`,
      [outcome, ...remarksOnBackup(report), ...advice].join(' '),
    );
  }

  private async verifyUnlessAway(name: string): Promise<void> {
    if (isDue('daily', this.foundAway.get(name) ?? null, Date.now())) await this.verifyIfDue(name);
  }

  private async verifyIfDue(name: string): Promise<void> {
    const { list, backups, alerts } = this.needs;
    if (!isVerificationDue(list.named(name), Date.now())) return;
    const { ok, reachable, problems } = await backups.verify(name, undefined, { isMonthly: true });
    if (!reachable) this.foundAway.set(name, Date.now());
    const title = `The backup ${name} ${reachable ? 'did not pass its check' : 'could not be checked'}`;
    if (ok) alerts.forget(`verify ${name}`);
    else alerts.tellOnce(`verify ${name}`, title, problems.join(' '));
  }
}

const isOpen = ({ targetPool }: BackupJob, { known, devices }: Disks): boolean =>
  devices.pools.some(({ guid }) => guid === known.find(targetPool ?? '')?.guid);
