import { parsePing } from '../../common/network/destinations';
import { saveSecret } from '../../host/restic/credentials';
import { measureFolder } from '../../storage/backups/folder-source/left-out';
import type { BackupJobs } from '../jobs/backup-jobs';
import type { JobList } from '../jobs/job-list';
import type { Scheduler } from '../jobs/scheduler';
import type { UnattendedBackups } from '../jobs/unattended';
import type { Heartbeats } from '../notify/heartbeats';
import type { HandlersOf, StorageAccess } from './handler';

interface Needs {
  access: StorageAccess;
  heartbeats: Heartbeats;
  scheduler: Scheduler;
  jobs: JobList;
  backups: BackupJobs;
  unattended: UnattendedBackups;
}

type HistoryRequest = `${'snapshots' | 'schedule' | 'backup'}.${string}` | 'folder.measure';

/** Snapshots, schedules and backups. */
export const historyHandlers = ({
  access: { started, running },
  scheduler,
  jobs,
  backups,
  unattended,
  heartbeats,
}: Needs): HandlersOf<HistoryRequest> => ({
  'snapshots.list': async ({ dataset }) => running().zfs.catalog.snapshots(dataset),

  'schedule.list': async ({ includeOff }) => [...scheduler.all, ...(includeOff ? scheduler.switchedOff : [])],
  'schedule.coverage': ({ pool }) => scheduler.coverage(pool),
  'schedule.preview': (schedule) => scheduler.preview(schedule),
  'schedule.set': (schedule) => scheduler.set(schedule),
  'schedule.switchOff': async ({ dataset }) => scheduler.switchOff(dataset),
  'schedule.remove': async ({ dataset }) => scheduler.remove(dataset),
  'schedule.run': async () => scheduler.runDue(await started()),

  'folder.measure': async (request, signal) => measureFolder(await started(), request, signal),
  'backup.preview': (request) => backups.preview(request),
  'backup.send': (request, signal) => backups.once(request, signal),
  'backup.list': async () => jobs.all.map((job) => ({ ...job, ping: heartbeats.maskedUrlOf(job.name) })),
  async 'backup.add'({ ping, ...plan }) {
    if (ping) parsePing(ping);
    unattended.noteAdded(await jobs.add(await started(), plan));
    if (ping !== undefined || !plan.update) heartbeats.set(plan.name, ping ?? '');
  },
  async 'backup.remove'({ name }) {
    await jobs.remove(name);
    heartbeats.set(name, '');
  },
  'backup.pause': async ({ name, paused }) => jobs.note(jobs.named(name).name, { paused }),
  'backup.log': async ({ name }) => jobs.runs.of(jobs.named(name).name),
  'backup.runJob': (request, signal) => backups.run(request, signal),
  'backup.verify': ({ name }, signal) => backups.verify(name, signal),
  'backup.choices': (request) => backups.read(request, (target) => target.moments()),
  'backup.saveSecret': saveSecret,
  'backup.tryStore': (request) => backups.tryStore(request),
  'backup.recoverCopy': (request, signal) => backups.recover(request, signal),
  'backup.recoverFolder': (request, signal) => backups.recoverFolder(request, signal),
});
