import { lastSegment } from '../../common/text';
import { backedUpSnapshots, restoreBackup } from '../../storage/backups/backup';
import {
  changesBetween,
  describeEntries,
  listFolder,
  previewFile,
  searchSnapshot,
} from '../../storage/snapshots/browsing';
import { fileHistory } from '../../storage/snapshots/file-history';
import { restore } from '../../storage/snapshots/restore';
import type { BackupJobs } from '../jobs/backup-jobs';
import type { Scheduler } from '../jobs/scheduler';
import type { Tasks } from '../jobs/tasks';
import type { HandlersOf, StorageAccess } from './handler';

interface Needs {
  access: StorageAccess;
  tasks: Tasks;
  scheduler: Scheduler;
  backups: BackupJobs;
}

type HistoryRequest =
  `${'snapshot' | 'snapshots' | 'schedule' | 'backup'}.${string}` | `file.${'preview' | 'history' | 'restore'}`;

/** Snapshots, schedules and backups. */
export const historyHandlers = ({
  access: { started, running },
  tasks,
  scheduler,
  backups,
}: Needs): HandlersOf<HistoryRequest> => ({
  'snapshots.list': async ({ dataset }) => running().zfs.snapshots(dataset),
  'snapshot.list': async ({ snapshot, folder }) => listFolder(running(), snapshot, folder),
  'snapshot.describe': async ({ snapshot, folder, names }) => describeEntries(running(), snapshot, folder, names),
  'snapshot.search': async ({ snapshot, text }) => searchSnapshot(running(), snapshot, text),
  'snapshot.changes': async ({ earlier, later }) => changesBetween(running(), earlier, later),
  'file.preview': async ({ source, path }) => previewFile(running(), source, path),
  'file.history': async ({ path }) => fileHistory(await started(), path),
  'file.restore': (params, signal) =>
    tasks.run({ title: `Restore ${lastSegment(params.path)}`, cancellable: true, signal }, async (task) =>
      restore(await started(), params, task.signal),
    ),

  'schedule.list': async () => scheduler.all,
  'schedule.set': (schedule) => scheduler.set(schedule),
  'schedule.remove': async ({ dataset }) => scheduler.remove(dataset),
  'schedule.run': async () => scheduler.runDue(await started()),

  'backup.once': (request, signal) => backups.once(request, null, signal),
  'backup.list': async () => backups.all,
  'backup.add': ({ trust, ...plan }) => backups.add(plan, trust),
  'backup.remove': async ({ name }) => backups.remove(name),
  'backup.run': ({ name, ...consent }, signal) => backups.run(name, consent, signal),
  'backup.snapshots'({ name }) {
    const job = backups.named(name);
    return backups.withTargetOpen(job, async () => backedUpSnapshots(await started(), job));
  },
  'backup.restore'(params, signal) {
    const job = backups.named(params.name);
    const task = { title: `Restore ${params.dataset}`, cancellable: true, subject: `backup ${job.name}`, signal };
    return tasks.run(task, (context) =>
      backups.withTargetOpen(job, async () => restoreBackup(await started(), job, params, context)),
    );
  },
});
