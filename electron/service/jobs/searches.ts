import { EventEmitter, once } from 'node:events';
import { messageOf, PoolbarError } from '../../common/errors';
import { datasetOf } from '../../common/zfs-names';
import type { Hit, SearchProgress } from '../../contract/moments';
import type { Params } from '../../contract/requests';
import { physicalPath } from '../../host/files/paths';
import type { Devices } from '../../storage/devices/devices';
import { isCopyFrom, type Branch } from '../../storage/history/layout';
import type { TreeNeeds } from '../../storage/history/list-folder';
import { Locator, type TreePath } from '../../storage/history/protected/locator';
import { findNames } from '../../storage/history/search';

/** A search ends if nobody has asked for its hits for this long. */
const ABANDONED_MS = 30_000;

type Needs = TreeNeeds & { devices: Devices };

class RunningSearch extends EventEmitter<{ news: [] }> {
  readonly controller = new AbortController();
  progress: SearchProgress = { hits: [], locked: [], isDone: false };
  failure: unknown;
  expiry: NodeJS.Timeout | undefined;

  private readonly failures: unknown[] = [];
  /** The hit that was given for each path. */
  private readonly given = new Map<string, Hit>();

  async run(needs: Needs, request: Params<'search.start'>, backup?: string): Promise<void> {
    const { failures } = this;
    for await (const { tree, path } of this.foldersFor(needs, request, backup)) {
      await findNames(needs, {
        tree,
        folder: path,
        text: request.text,
        signal: this.controller.signal,
        onHits: (hits) => this.note({ hits: [...this.progress.hits, ...hits.filter((hit) => this.isNews(hit))] }),
        onLocked: (dataset) => this.note({ locked: [...new Set([...this.progress.locked, dataset])] }),
        onFailure: (error) => void failures.push(error),
      });
    }
    if (failures.length > 1) throw new PoolbarError('guest', [...new Set(failures.map(messageOf))].join('\n'));
    if (failures.length > 0) throw failures[0];
  }

  private async *foldersFor(
    needs: Needs,
    { folder, pool }: Params<'search.start'>,
    backup?: string,
  ): AsyncIterable<Pick<TreePath, 'tree' | 'path'>> {
    if (folder) return yield* await new Locator(needs, backup).findWithInner(await physicalPath(folder));
    for (const name of pool ? [pool] : needs.devices.pools.map((each) => each.name)) {
      const tree = await needs.timelines.read(name, backup).catch((error) => void this.failures.push(error));
      if (!tree) continue;
      // A copy is searched with its source, if that is open.
      const isSearchedElsewhere = ({ facts }: Branch): boolean =>
        !pool &&
        facts !== null &&
        needs.devices.pools.some((other) => other.name !== name && isCopyFrom(tree.everywhere, other.name, facts));
      yield { tree: { ...tree, branches: tree.branches.filter((branch) => !isSearchedElsewhere(branch)) }, path: '' };
    }
  }

  /** A folder may have several copies, and the one with the newer moment counts. */
  private isNews(hit: Hit): boolean {
    const earlier = this.given.get(hit.path);
    const isOfOtherCopy = earlier && datasetOf(earlier.location.source) !== datasetOf(hit.location.source);
    if (isOfOtherCopy && earlier.moment.createdAt > hit.moment.createdAt && earlier.modified >= hit.modified)
      return false;
    this.given.set(hit.path, hit);
    return true;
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

  /** `withBackups` keeps open what the search needs, and names the copy if only one is searched. */
  start(
    needs: Needs,
    request: Params<'search.start'>,
    withBackups: (work: (backup?: string) => Promise<void>) => Promise<void>,
  ): number {
    return this.begin((search) => withBackups((backup) => search.run(needs, request, backup)));
  }

  /** Starts a search that finds its hits by itself. */
  startOwn(find: (onHits: (hits: Hit[]) => void, signal: AbortSignal) => Promise<void>): number {
    return this.begin((search) =>
      find((hits) => search.note({ hits: [...search.progress.hits, ...hits] }), search.controller.signal),
    );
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

  private begin(work: (search: RunningSearch) => Promise<void>): number {
    const id = ++this.lastId;
    const search = new RunningSearch();
    this.running.set(id, search);
    this.expireLater(id, search);
    void work(search)
      .catch((error) => (search.failure = error))
      .then(() => search.note({ isDone: true }));
    return id;
  }

  private expireLater(id: number, search: RunningSearch): void {
    search.expiry = setTimeout(() => this.cancel(id), ABANDONED_MS).unref();
  }
}
