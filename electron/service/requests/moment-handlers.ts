import { PoolbarError } from '../../common/errors';
import { count, lastSegment } from '../../common/text';
import type { Restored, RestoreOptions } from '../../contract/moments';
import { fileVersions } from '../../storage/history/file-versions';
import { changedFolders, listMoment } from '../../storage/history/list-folder';
import { historyOfFolder } from '../../storage/history/search';
import { reportSpace } from '../../storage/history/space-report';
import { expose } from '../../storage/restore/open-copy';
import { pathsOf } from '../../storage/restore/protected/requests';
import type { SafetyRuns } from '../../storage/restore/protected/restore';
import { restoreItems, restorePaths, undoRestore, type RestoreResult, type Undo } from '../../storage/restore/restore';
import type { Storage } from '../../storage/storage';
import { unwatched, type Transfer } from '../../storage/transfer/transfer';
import { Searches } from '../jobs/searches';
import type { Tasks } from '../jobs/tasks';
import type { HandlersOf } from './handler';
import { withBackupsOpen, type BackupAccess } from './open-backups';

const MAX_UNDOABLE = 20;

type MomentRequest =
  `${'moment' | 'moments' | 'search' | 'space' | 'restore'}.${string}` | 'folder.history' | 'files.restore';

type Restoring = Storage & { safety: SafetyRuns };

const subjectOf = (paths: string[]): string =>
  paths.length === 1 ? lastSegment(paths[0] ?? '') : count(paths.length, 'item');

/** A pool as one tree through time: browsing, search, restores and space. */
export function momentHandlers(needs: BackupAccess, tasks: Tasks): HandlersOf<MomentRequest> {
  const { started, running } = needs.access;
  const forRestores = async (): Promise<Restoring> => ({ ...(await started()), safety: needs.backups.folders });
  const searches = new Searches();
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
    'moments.list': async ({ pool, newestOnly }) => running().timelines.timeline(pool, newestOnly ?? false),
    'moments.describe': async ({ pool, ids }) => running().timelines.describe(pool, ids),
    'moments.versions': ({ path, follow, in: only }) =>
      withBackupsOpen(needs, { paths: [path], only }, async (copy) =>
        fileVersions(await started(), path, follow, copy),
      ),
    'moment.list': async (view) => running().readers.politely(() => listMoment(running(), view)),
    'moment.changedFolders': async (view, signal) => changedFolders(running(), view, signal),
    'moment.expose': async (request, signal) => expose(running(), request, signal ?? new AbortController().signal),
    'folder.history': async (request, signal) => historyOfFolder(running(), request, signal),
    'search.start': async (request) =>
      searches.start(await started(), request, (work) =>
        withBackupsOpen(needs, { paths: request.folder ? [request.folder] : [], only: request.in }, work),
      ),
    'search.next': ({ id }, signal) => searches.next(id, signal),
    'search.cancel': async ({ id }) => searches.cancel(id),
    'space.report': async ({ pool }, signal) => reportSpace(await started(), pool, signal),

    'moment.restore': (request, signal) =>
      restore(
        request.items.map(({ path }) => path || request.pool),
        request,
        signal,
        (storage, own) => restoreItems(storage, request, own),
      ),
    'files.restore': (request, signal) =>
      restore(request.paths, request, signal, (storage, own) =>
        withBackupsOpen(needs, { paths: request.paths, only: request.in }, (copy) =>
          restorePaths(storage, request, own, copy),
        ),
      ),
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
