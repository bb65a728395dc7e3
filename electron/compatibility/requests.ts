import { isFileAddress } from '../common/backups/address';
import {
  describeBackup,
  describeFileRestore,
  describePreview,
  describeRecovery,
  errorOfRecovery,
  previewOfFileRestore,
} from '../common/backups/report-text';
import { PoolbarError } from '../common/errors';
import { datasetOf } from '../common/zfs-names';
import { printedVersion, type Entry, type ListedEntry } from '../contract/files';
import { fileVersions } from '../storage/history/file-versions';
import type { releasedRequests } from '../contract/released-requests';
import type { BackupJobs } from '../service/jobs/backup-jobs';
import type { JobList } from '../service/jobs/job-list';
import type { Handlers, StorageAccess } from '../service/requests/handler';
import { sightingsIn } from '../storage/history/list-folder';
import { changesBetween, describeEntries, inFolder } from '../storage/history/read-files';
import type { Storage } from '../storage/storage';
import { ENTRY_FORMAT, parseEntries } from '../zfs/files/diff';

// Answers the requests of 0.1 that newer ones have replaced, with today's code and the answers that they always had.

const MAX_MATCHES = 1000;

interface Needs {
  access: StorageAccess;
  backups: BackupJobs;
  jobs: JobList;
  restore: Handlers['files.restore'];
}

async function listFolder(storage: Storage, source: string, path: string): Promise<ListedEntry[]> {
  const sightings = await sightingsIn(storage, { source, path });
  if (!sightings) throw new PoolbarError('missing', `${source} has no folder /${path}.`);
  return sightings.map(({ name, type, state }) =>
    state ? { name, type, size: state.size, modified: Number(state.modified) * 1000 } : { name, type },
  );
}

/** Entries are named by their whole path. Either Unicode form of the text matches. */
async function searchSnapshot(storage: Storage, source: string, text: string): Promise<Entry[]> {
  const [composed = '', decomposed = ''] = ['NFC', 'NFD'].map(
    (form) => `*${text.normalize(form).replace(/[*?[\\]/g, '\\$&')}*`,
  );
  const search = ['find', '-mindepth', '1', '(', '-iname', composed, '-o', '-iname', decomposed, ')', ...ENTRY_FORMAT];
  const limited = ['sh', '-c', `"$@" | head -z -n ${MAX_MATCHES}`, 'sh', ...search];
  return parseEntries(await storage.readers.track(storage.guest.run(inFolder(storage.mounts, source, '', limited))));
}

export const releasedHandlers = ({
  access: { started, running },
  backups,
  jobs,
  restore,
}: Needs): Pick<Handlers, keyof typeof releasedRequests> => ({
  'snapshot.list': async ({ snapshot, folder }) => listFolder(running(), snapshot, folder),
  'snapshot.describe': async ({ snapshot, folder, names }) => describeEntries(running(), snapshot, folder, names),
  'snapshot.search': async ({ snapshot, text }) => searchSnapshot(running(), snapshot, text),
  'snapshot.changes': async ({ earlier, later }) => changesBetween(running(), earlier, later),

  async 'file.history'({ path, follow }) {
    const { versions } = await fileVersions(await started(), path, follow);
    return versions.map((each) => printedVersion.parse(each));
  },
  async 'file.restore'({ path, from, to }, signal) {
    const request = { paths: [path], from, to, mode: 'exact' as const };
    const { destinations = [], undo = null, skipped = [] } = (await restore(request, signal)) ?? {};
    if (skipped.length > 0)
      throw new PoolbarError('refused', [`${path} was restored only in part.`, ...skipped].join('\n'));
    return { path: destinations[0] ?? path, undo };
  },

  async 'backup.once'({ dryRun, ...request }, signal) {
    const { source: copy, target: dataset } = request;
    const isRecovery = isFileAddress(copy);
    if (dryRun)
      return describePreview(isRecovery ? previewOfFileRestore(copy, dataset) : await backups.preview(request));
    if (isRecovery) return describeFileRestore(await backups.recover({ copy, dataset }, signal));
    return describeBackup(await backups.once(request, signal));
  },
  'backup.run': async ({ dryRun, ...request }, signal) =>
    dryRun ? describePreview(await backups.preview(request)) : describeBackup(await backups.run(request, signal)),
  'backup.recover': async (request, signal) => describeRecovery(await backups.recover(request, signal)),
  async 'backup.snapshots'({ name }) {
    const snapshots = await backups.read({ copy: jobs.named(name).name }, (target) => target.snapshots());
    return snapshots.map((each) => ({ name: each.name, createdAt: each.createdAt }));
  },
  async 'backup.restore'({ name, snapshot, dataset }, signal) {
    const request = { copy: jobs.named(name).name, dataset, from: snapshot };
    const error = errorOfRecovery(await backups.recover(request, signal, datasetOf(snapshot)));
    if (error) throw error;
  },
});
