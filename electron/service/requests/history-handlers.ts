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
import { onStorage, whileRunning, type Handlers } from './handler';

/** Snapshots, schedules and backups. */
export const historyHandlers = {
  'snapshots.list': whileRunning(({ zfs }, { dataset }) => zfs.snapshots(dataset)),
  'snapshot.list': whileRunning((storage, { snapshot, folder }) => listFolder(storage, snapshot, folder)),
  'snapshot.describe': whileRunning((storage, { snapshot, folder, names }) =>
    describeEntries(storage, snapshot, folder, names),
  ),
  'snapshot.search': whileRunning((storage, { snapshot, text }) => searchSnapshot(storage, snapshot, text)),
  'snapshot.changes': whileRunning((storage, { earlier, later }) => changesBetween(storage, earlier, later)),
  'file.preview': whileRunning((storage, { source, path }) => previewFile(storage, source, path)),
  'file.history': onStorage((storage, { path }) => fileHistory(storage, path)),
  'file.restore': (service, params, signal) =>
    service.tasks.run({ title: `Restore ${lastSegment(params.path)}`, cancellable: true, signal }, async (task) =>
      restore(await service.storage(), params, task.signal),
    ),

  'schedule.list': async ({ scheduler }) => scheduler.all,
  'schedule.set': ({ scheduler }, schedule) => scheduler.set(schedule),
  'schedule.remove': async ({ scheduler }, { dataset }) => scheduler.remove(dataset),
  'schedule.run': async (service) => service.scheduler.runDue(await service.storage()),

  'backup.once': ({ backups }, request, signal) => backups.once(request, null, signal),
  'backup.list': async ({ backups }) => backups.all,
  'backup.add': ({ backups }, { trust, ...plan }) => backups.add(plan, trust),
  'backup.remove': async ({ backups }, { name }) => backups.remove(name),
  'backup.run': ({ backups }, { name, ...consent }, signal) => backups.run(name, consent, signal),
  'backup.snapshots'(service, { name }) {
    const job = service.backups.named(name);
    return service.backups.withTargetOpen(job, async () => backedUpSnapshots(await service.storage(), job));
  },
  'backup.restore'(service, params, signal) {
    const job = service.backups.named(params.name);
    const task = { title: `Restore ${params.dataset}`, cancellable: true, subject: `backup ${job.name}`, signal };
    return service.tasks.run(task, (context) =>
      service.backups.withTargetOpen(job, async () => restoreBackup(await service.storage(), job, params, context)),
    );
  },
} satisfies Partial<Handlers>;
