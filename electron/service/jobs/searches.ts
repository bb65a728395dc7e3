import { EventEmitter, once } from 'node:events';
import { messageOf, PoolbarError } from '../../common/errors';
import { joinPath } from '../../common/text';
import { poolOf } from '../../common/zfs-names';
import type { SearchProgress } from '../../contract/moments';
import type { Params } from '../../contract/requests';
import { physicalPath } from '../../host/files/paths';
import type { Devices } from '../../storage/devices/devices';
import { isCopyFrom } from '../../storage/history/layout';
import type { TreeNeeds } from '../../storage/history/list-folder';
import { findNames } from '../../storage/history/search';
import { requirePlaces } from '../../storage/mounts/places';

/** A search ends if nobody has asked for its hits for this long. */
const ABANDONED_MS = 30_000;

type Needs = TreeNeeds & { devices: Devices };

class RunningSearch extends EventEmitter<{ news: [] }> {
  readonly controller = new AbortController();
  progress: SearchProgress = { hits: [], locked: [], isDone: false };
  failure: unknown;
  expiry: NodeJS.Timeout | undefined;

  async run(needs: Needs, { text, folder, pool }: Params<'search.start'>): Promise<void> {
    const [place] = folder ? await requirePlaces(needs.mounts, await physicalPath(folder)) : [];
    const failures: unknown[] = [];
    const named = place ? poolOf(place.dataset) : pool;
    for (const name of named ? [named] : needs.devices.pools.map((each) => each.name)) {
      const tree = await needs.timelines.read(name).catch((error) => void failures.push(error));
      if (!tree) continue;
      const top = tree.branches.find(({ dataset }) => dataset === place?.dataset)?.path ?? '';
      // A copy is searched with its source, if that is open.
      const isSearchedElsewhere = ({ facts }: (typeof tree.branches)[number]): boolean =>
        !named &&
        facts !== null &&
        needs.devices.pools.some((other) => other.name !== name && isCopyFrom(tree.everywhere, other.name, facts));
      await findNames(needs, {
        tree: { ...tree, branches: tree.branches.filter((branch) => !isSearchedElsewhere(branch)) },
        folder: joinPath(top, place?.inner ?? ''),
        text,
        signal: this.controller.signal,
        onHits: (hits) => this.note({ hits: [...this.progress.hits, ...hits] }),
        onLocked: (dataset) => this.note({ locked: [...new Set([...this.progress.locked, dataset])] }),
        onFailure: (error) => void failures.push(error),
      });
    }
    if (failures.length > 1) throw new PoolbarError('guest', [...new Set(failures.map(messageOf))].join('\n'));
    if (failures.length > 0) throw failures[0];
  }

  note(changes: Partial<SearchProgress>): void {
    this.progress = { ...this.progress, ...changes };
    this.emit('news');
  }
}

/** Searches through all moments. Whoever starts one asks for its hits as they come. */
export class Searches {
  private readonly running = new Map<number, RunningSearch>();
  private lastId = 0;

  start(needs: Needs, request: Params<'search.start'>): number {
    const id = ++this.lastId;
    const search = new RunningSearch();
    this.running.set(id, search);
    this.expireLater(id, search);
    void search
      .run(needs, request)
      .catch((error) => (search.failure = error))
      .then(() => search.note({ isDone: true }));
    return id;
  }

  async next(id: number, signal?: AbortSignal): Promise<SearchProgress> {
    const search = this.running.get(id);
    if (!search) throw new PoolbarError('cancelled', 'The search has ended.');
    const cancel = (): void => this.cancel(id);
    clearTimeout(search.expiry);
    signal?.addEventListener('abort', cancel);
    while (search.progress.hits.length === 0 && !search.progress.isDone) await once(search, 'news');
    signal?.removeEventListener('abort', cancel);

    const { progress, failure } = search;
    search.progress = { ...progress, hits: [] };
    this.expireLater(id, search);
    // What was found before a failure is given first.
    if (failure && progress.hits.length > 0) return { ...progress, isDone: false };
    if (progress.isDone) this.cancel(id);
    if (failure) throw failure;
    return progress;
  }

  cancel(id: number): void {
    const search = this.running.get(id);
    clearTimeout(search?.expiry);
    search?.controller.abort();
    this.running.delete(id);
  }

  private expireLater(id: number, search: RunningSearch): void {
    search.expiry = setTimeout(() => this.cancel(id), ABANDONED_MS).unref();
  }
}
