import { PoolbarError } from '../../common/errors';
import { count, lastSegment } from '../../common/text';
import type { Restored, RestoreOptions } from '../../contract/moments';
import { fileVersions } from '../../storage/history/file-versions';
import { changedFolders, listMoment } from '../../storage/history/list-folder';
import { historyOfFolder } from '../../storage/history/search';
import { reportSpace } from '../../storage/history/space-report';
import { expose } from '../../storage/restore/open-copy';
import { restoreItems, restorePaths, undoRestore, type RestoreResult } from '../../storage/restore/restore';
import type { FolderPlan } from '../../storage/restore/scan';
import type { Storage } from '../../storage/storage';
import { Searches } from '../jobs/searches';
import type { Tasks } from '../jobs/tasks';
import type { HandlersOf, StorageAccess } from './handler';

const MAX_UNDOABLE = 20;

type MomentRequest = `${'moment' | 'moments' | 'folder' | 'search' | 'space' | 'restore'}.${string}` | 'files.restore';

const subjectOf = (paths: string[]): string =>
  paths.length === 1 ? lastSegment(paths[0] ?? '') : count(paths.length, 'item');

/** A pool as one tree through time: browsing, search, restores and space. */
export function momentHandlers({ started, running }: StorageAccess, tasks: Tasks): HandlersOf<MomentRequest> {
  const searches = new Searches();
  const undoable = new Map<number, FolderPlan[]>();
  let lastUndoId = 0;

  async function restore(
    paths: string[],
    { dryRun }: Pick<RestoreOptions, 'dryRun'>,
    signal: AbortSignal | undefined,
    work: (storage: Storage, signal: AbortSignal) => Promise<RestoreResult>,
  ): Promise<Restored> {
    const options = { title: `Restore ${subjectOf(paths)}`, cancellable: true, signal };
    const { undoPlans, ...outcome } = dryRun
      ? await work(await started(), signal ?? new AbortController().signal)
      : await tasks.run(options, async (task) => work(await started(), task.signal));
    if (undoPlans.length === 0) return { ...outcome, undoId: null };
    undoable.set(++lastUndoId, undoPlans);
    undoable.delete(lastUndoId - MAX_UNDOABLE);
    return { ...outcome, undoId: lastUndoId };
  }

  return {
    'moments.list': async ({ pool, newestOnly }) => running().timelines.timeline(pool, newestOnly ?? false),
    'moments.describe': async ({ pool, ids }) => running().timelines.describe(pool, ids),
    'moments.versions': async ({ path, follow }) => fileVersions(await started(), path, follow),
    'moment.list': async (view) => running().readers.politely(() => listMoment(running(), view)),
    'moment.changedFolders': async (view, signal) => changedFolders(running(), view, signal),
    'moment.expose': async (request, signal) => expose(running(), request, signal ?? new AbortController().signal),
    'folder.history': async (request, signal) => historyOfFolder(running(), request, signal),
    'search.start': async (request) => searches.start(await started(), request),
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
      restore(request.paths, request, signal, (storage, own) => restorePaths(storage, request, own)),
    async 'restore.undo'({ id, force }, signal) {
      const plans = undoable.get(id);
      if (!plans)
        throw new PoolbarError(
          'missing',
          'That restore can no longer be undone here. What it replaced is in the timeline.',
        );
      await tasks.run({ title: 'Undo a restore', cancellable: true, signal }, async (task) =>
        undoRestore(await started(), plans, { signal: task.signal, force }),
      );
      undoable.delete(id);
    },
  };
}
