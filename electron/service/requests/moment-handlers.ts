import { PoolbarError } from '../../common/errors';
import { count, lastSegment } from '../../common/text';
import type { Restored, RestoreOptions } from '../../contract/moments';
import { listFolder, previewIn, searchIn, versionsIn } from '../../storage/backup-files/look';
import type { OpenBackup } from '../../storage/backup-files/open-backup';
import { exposeFrom, restoreItemsFrom, restorePathsFrom } from '../../storage/backup-files/restore';
import { fileVersions } from '../../storage/history/file-versions';
import { changedFolders, listMoment } from '../../storage/history/list-folder';
import { previewFile } from '../../storage/history/preview';
import { historyOfFolder } from '../../storage/history/search';
import { reportSpace } from '../../storage/history/space-report';
import { expose } from '../../storage/restore/open-copy';
import { pathsOf } from '../../storage/restore/protected/requests';
import type { SafetyRuns } from '../../storage/restore/protected/restore';
import { restoreItems, restorePaths, undoRestore, type RestoreResult, type Undo } from '../../storage/restore/restore';
import type { Storage } from '../../storage/storage';
import { unwatched, type Transfer } from '../../storage/transfer/transfer';
import { BackupReaders } from '../jobs/backup-readers';
import { Searches } from '../jobs/searches';
import type { Tasks } from '../jobs/tasks';
import type { HandlersOf } from './handler';
import { withBackupsOpen, type BackupAccess } from './open-backups';

const MAX_UNDOABLE = 20;

type MomentRequest =
  | `${'moment' | 'moments' | 'search' | 'space' | 'restore'}.${string}`
  | 'folder.history'
  | 'file.preview'
  | 'files.restore';

type Restoring = Storage & { safety: SafetyRuns };

const subjectOf = (paths: string[]): string =>
  paths.length === 1 ? lastSegment(paths[0] ?? '') : count(paths.length, 'item');

/** A pool as one tree through time: browsing, search, restores and space. */
export function momentHandlers(needs: BackupAccess, tasks: Tasks): HandlersOf<MomentRequest> {
  const { started, running } = needs.access;
  const forRestores = async (): Promise<Restoring> => ({ ...(await started()), safety: needs.backups.folders });
  const searches = new Searches();
  const readers = new BackupReaders(needs.jobs, needs.backups);
  /** Does one thing for a backup outside the pools, and another for all else. */
  async function either<T>(
    name: string | undefined,
    outside: (backup: OpenBackup) => Promise<T>,
    inPools: () => Promise<T>,
  ): Promise<T> {
    const storage = name === undefined ? null : await started();
    return storage && readers.isOutside(storage, name) ? readers.use(storage, name, outside) : inPools();
  }
  const undoable = new Map<number, Undo>();
  let lastUndoId = 0;

  async function restore(
    paths: string[],
    { dryRun }: Pick<RestoreOptions, 'dryRun'>,
    signal: AbortSignal | undefined,
    work: (storage: Restoring, transfer: Transfer) => Promise<RestoreResult>,
  ): Promise<Restored> {
    const options = { title: `Restore ${subjectOf(paths)}`, cancellable: true, signal };
    const { reverse, ...outcome } = dryRun
      ? await work(await forRestores(), unwatched(signal))
      : await tasks.run(options, async (task) => work(await forRestores(), task));
    if (reverse.inPools.length + reverse.onHost.length === 0) return { ...outcome, undoId: null };
    undoable.set(++lastUndoId, reverse);
    undoable.delete(lastUndoId - MAX_UNDOABLE);
    return { ...outcome, undoId: lastUndoId };
  }

  return {
    'moments.list': ({ pool, newestOnly, in: only }, signal) =>
      either(
        only,
        async (backup) => ({
          moments: (await backup.reader.dates(signal)).map((each) => backup.summaryOf(each)),
          isWhole: true,
          datasets: [],
        }),
        async () => running().timelines.timeline(pool, newestOnly ?? false),
      ),
    'moments.describe': async ({ pool, ids }) => running().timelines.describe(pool, ids),
    'moments.versions': ({ path, follow, in: only }, signal) =>
      either(
        only,
        (backup) => versionsIn(backup, path, signal),
        () =>
          withBackupsOpen(needs, { paths: [path], only }, async (copy) =>
            fileVersions(await started(), path, follow, copy),
          ),
      ),
    'moments.fetch': async ({ in: only, part, passphrase }, signal) =>
      readers.use(await started(), only, ({ reader, origin }) =>
        tasks.run({ title: `Fetch from ${origin.place}`, cancellable: true, signal }, (task) =>
          reader.fetch(part, passphrase, task),
        ),
      ),
    'moment.list': (view, signal) =>
      either(
        view.in,
        (backup) => listFolder(backup, view, signal),
        async () => running().readers.politely(() => listMoment(running(), view)),
      ),
    'moment.changedFolders': async (view, signal) => changedFolders(running(), view, signal),
    'moment.expose': (request, signal) =>
      either(
        request.in,
        (backup) => exposeFrom(running(), backup, request, signal),
        async () => expose(running(), request, signal ?? new AbortController().signal),
      ),
    'file.preview': (location) =>
      either(
        location.in,
        (backup) => previewIn(backup, location),
        async () => running().readers.politely(() => previewFile(running(), location)),
      ),
    'folder.history': async (request, signal) => historyOfFolder(running(), request, signal),
    async 'search.start'(request) {
      const [storage, only] = [await started(), request.in];
      if (readers.isOutside(storage, only))
        return searches.startOwn((onHits, signal) =>
          readers.use(storage, only, (backup) => searchIn(backup, request, onHits, signal)),
        );
      return searches.start(storage, request, (work) =>
        withBackupsOpen(needs, { paths: request.folder ? [request.folder] : [], only }, work),
      );
    },
    'search.next': ({ id }, signal) => searches.next(id, signal),
    'search.cancel': async ({ id }) => searches.cancel(id),
    'space.report': async ({ pool }, signal) => reportSpace(await started(), pool, signal),
    'moment.restore': (request, signal) =>
      restore(
        request.items.map(({ path }) => path || request.pool),
        request,
        signal,
        (storage, own) =>
          either(
            request.in,
            (backup) => restoreItemsFrom(storage, backup, request, own),
            () => restoreItems(storage, request, own),
          ),
      ),
    'files.restore': (request, signal) =>
      restore(request.paths, request, signal, (storage, own) => {
        const { paths, in: only } = request;
        return either(
          only,
          (backup) => withBackupsOpen(needs, { paths }, () => restorePathsFrom(storage, backup, request, own)),
          () => withBackupsOpen(needs, { paths, only }, (copy) => restorePaths(storage, request, own, copy)),
        );
      }),
    async 'restore.undo'({ id, force }, signal) {
      const undo = undoable.get(id);
      if (!undo)
        throw new PoolbarError(
          'missing',
          'That restore can no longer be undone here. What it replaced is in the timeline.',
        );
      await tasks.run({ title: 'Undo a restore', cancellable: true, signal }, async (task) =>
        withBackupsOpen(needs, { paths: undo.onHost.flatMap(pathsOf) }, async () =>
          undoRestore(await forRestores(), undo, { signal: task.signal, force }),
        ),
      );
      undoable.delete(id);
    },
  };
}
