import { fileHistory } from '../../storage/history/file-versions';
import {
  changesBetween,
  describeEntries,
  listFolder,
  previewFile,
  searchSnapshot,
} from '../../storage/history/read-files';
import type { BackupJobs } from '../jobs/backup-jobs';
import type { JobList } from '../jobs/job-list';
import type { Scheduler } from '../jobs/scheduler';
import type { UnattendedBackups } from '../jobs/unattended';
import type { HandlersOf, StorageAccess } from './handler';

interface Needs {
  access: StorageAccess;

  scheduler: Scheduler;
  jobs: JobList;
  backups: BackupJobs;
  unattended: UnattendedBackups;
}

type HistoryRequest = `${'snapshot' | 'snapshots' | 'schedule' | 'backup'}.${string}` | `file.${'preview' | 'history'}`;

/** Snapshots, schedules and backups. */
export const historyHandlers = ({
  access: { started, running },
  scheduler,
  jobs,
  backups,
  unattended,
}: Needs): HandlersOf<HistoryRequest> => ({
  'snapshots.list': async ({ dataset }) => running().zfs.snapshots(dataset),
  'snapshot.list': async ({ snapshot, folder }) => listFolder(running(), snapshot, folder),
  'snapshot.describe': async ({ snapshot, folder, names }) => describeEntries(running(), snapshot, folder, names),
  'snapshot.search': async ({ snapshot, text }) => searchSnapshot(running(), snapshot, text),
  'snapshot.changes': async ({ earlier, later }) => changesBetween(running(), earlier, later),
  'file.preview': async ({ source, path }) => running().readers.politely(() => previewFile(running(), source, path)),
  'file.history': async ({ path, follow }) => fileHistory(await started(), path, follow),

  'schedule.list': async ({ includeOff }) => [...scheduler.all, ...(includeOff ? scheduler.switchedOff : [])],
  'schedule.coverage': ({ pool }) => scheduler.coverage(pool),
  'schedule.preview': (schedule) => scheduler.preview(schedule),
  'schedule.set': (schedule) => scheduler.set(schedule),
  'schedule.switchOff': async ({ dataset }) => scheduler.switchOff(dataset),
  'schedule.remove': async ({ dataset }) => scheduler.remove(dataset),
  'schedule.run': async () => scheduler.runDue(await started()),

  'backup.once': (request, signal) => backups.once(request, signal),
  'backup.list': async () => jobs.all,
  'backup.add': async (plan) => unattended.noteAdded(await jobs.add(await started(), plan)),
  'backup.remove': async ({ name }) => jobs.remove(name),
  'backup.run': (request, signal) => backups.run(request, signal),
  'backup.verify': ({ name }, signal) => backups.verify(name, signal),
  'backup.choices': (request) => backups.choices(request),
  'backup.recover': (request, signal) => backups.recover(request, signal),
  'backup.snapshots': ({ name }) => backups.snapshots(name),
  'backup.restore': (request, signal) => backups.restore(request, signal),
});
