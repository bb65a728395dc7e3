import { randomUUID } from 'node:crypto';
import { dirname } from 'node:path';
import { copiesHolding } from '../../common/backups/folders';
import { PoolbarError } from '../../common/errors';
import { withSuffix } from '../../common/file-names';
import { isWithin, joinPath, lastSegment } from '../../common/text';
import type { Dataset } from '../../contract/datasets';
import type { RestoreOptions } from '../../contract/moments';
import type { Params } from '../../contract/requests';
import { exists } from '../../host/files/io';
import { scratchPoolFor } from '../backups/recovery/plain-files';
import type { BackupNeeds } from '../backups/target';
import type { Branch, Tree } from '../history/layout';
import { momentFrom, type Member } from '../history/moments';
import { guestPathOfHost } from '../mounts/places';
import { readLayout } from '../restore/layout';
import { exposeCopy } from '../restore/open-copy';
import { destinationsIn, restoreInTurn, type RestoreResult } from '../restore/restore';
import { receiverOf } from '../restore/split-by-dataset';
import { unwatched, type Transfer } from '../transfer/transfer';
import { Download, pathsByMember } from './download';
import { sightingsOf } from './look';
import type { OpenBackup } from './open-backup';
import { forecast, type Forecast, type Item } from './plan';

// Restores out of a backup outside the pools. What goes into a pool, or replaces anything, is downloaded into a scratch
// dataset and restored from its snapshot like any other, with the same safety snapshot and Undo.

type Needs = Parameters<typeof restoreInTurn>[0] & BackupNeeds;

const NOTHING: RestoreResult = {
  ...{ destinations: [], added: [], replaced: [], removed: [], skipped: [], notes: [], writers: [], undo: null },
  reverse: { inPools: [], onHost: [] },
};

/** The scratch snapshots of an item's moment, as a tree that a restore can read. `copy` holds the protected folder. */
function treeOf(
  { moment }: Item,
  snapshots: Map<string, string>,
  everywhere: Dataset[],
  copy?: Dataset,
): { tree: Tree; members: Member[] } {
  const { source, label, createdAt } = moment;
  const members = moment.members.flatMap(({ path, key }): Member[] => {
    const [dataset, name] = [joinPath(source, path), snapshots.get(key)];
    const facts = copy ?? (moment.folder ? undefined : everywhere.find((each) => each.name === dataset));
    const branch: Branch = {
      dataset,
      path,
      facts: facts ?? null,
      mountedAt: null,
      hostFolder: copy?.backupOf ?? null,
      holdsFiles: true,
      series: [],
    };
    const series = { dataset, lockedBy: null, inBackup: true, versions: [] };
    return name
      ? [{ name, label, createdAt, guid: label, txg: 0, isSnapshot: true, isBackupBase: false, branch, series }]
      : [];
  });
  return { tree: { pool: source, branches: members.map(({ branch }) => branch), everywhere }, members };
}

class Restore {
  constructor(
    private readonly needs: Needs,
    private readonly backup: OpenBackup,
    private readonly options: RestoreOptions,
    private readonly transfer: Transfer,
  ) {}

  async perform(items: readonly Item[]): Promise<RestoreResult> {
    const { needs, backup, options, transfer } = this;
    const everywhere = await needs.timelines.datasets();
    const layout = await readLayout(needs.zfs, everywhere, needs.mounts.inGuest);
    const forecasts: Forecast[] = [];
    let staysOnHost = true;
    for (const item of items) {
      const isInPool = receiverOf(layout, await guestPathOfHost(needs.mounts, item.destination)) !== null;
      const seen = await forecast(backup.reader, item, options.mode, transfer.signal);
      const destroyed = [...seen.replaced, ...seen.removed][0];
      if (!isInPool) this.checkOutsidePools(item, destroyed, everywhere);
      staysOnHost &&= !isInPool && destroyed === undefined;
      forecasts.push(seen);
    }
    const all = <K extends 'added' | 'replaced' | 'removed' | 'conflicts' | 'needed'>(key: K): Forecast[K] =>
      forecasts.flatMap((each): unknown[] => each[key]) as Forecast[K];
    const needed = all('needed');
    const download = new Download(
      needs,
      backup.reader,
      forecasts.reduce((sum, { bytes }) => sum + bytes, 0),
      transfer,
    );
    const restore = async (): Promise<Partial<RestoreResult>> => {
      if (options.dryRun) return { added: all('added'), replaced: all('replaced'), removed: all('removed') };
      if (needed.length === 0) return {};
      return staysOnHost
        ? download.ontoHost(needed, await nearestFolder(items[0]?.destination ?? '/'))
        : this.throughScratch(needed, download, everywhere);
    };
    const result = { ...NOTHING, ...(await restore()) };
    const gaps = [...new Set(items.flatMap(({ moment }) => moment.gaps.map(({ text }) => text)))];
    const [skipped, notes] = options.mode === 'missing-only' ? [[], all('conflicts')] : [all('conflicts'), []];
    return {
      ...result,
      destinations: items.map(({ destination }) => destination),
      skipped: [...new Set([...result.skipped, ...skipped])],
      notes: [...new Set([...gaps, ...result.notes, ...notes])],
    };
  }

  /** `destroyed` is a path that the item would replace or remove. */
  private checkOutsidePools(
    { moment, path, destination }: Item,
    destroyed: string | undefined,
    everywhere: Dataset[],
  ): void {
    if (!moment.folder && destination === this.backup.hostPathOf(moment, path))
      throw new PoolbarError(
        'missing',
        `These files came from ${moment.source}, which is not open. Open its pool, or choose another folder.`,
      );
    if (destroyed === undefined || copiesHolding(everywhere, destination).length > 0) return;
    const isProtected = moment.folder !== null && isWithin(destination, moment.folder);
    const advice = `${isProtected ? 'Plug in the folder’s backup drive, or restore' : 'Restore'} beside it or to another folder.`;
    throw new PoolbarError('refused', `${destroyed} exists, and replacing it could not be undone. ${advice}`);
  }

  private async throughScratch(
    items: readonly Item[],
    download: Download,
    everywhere: Dataset[],
  ): Promise<RestoreResult> {
    const { needs, backup, options, transfer } = this;
    const pool = await scratchPoolFor(needs, backup.origin.name);
    return needs.staging.run(async (stage) => {
      const snapshots = new Map<string, string>();
      for (const [key, { member, paths }] of pathsByMember(items)) {
        const snapshot = `${stage.dataset(`${pool}/restore-${randomUUID()}`)}@${items[0]?.moment.label}`;
        await download.intoSnapshot(snapshot, member, paths);
        snapshots.set(key, snapshot);
      }
      const requests = [];
      for (const item of items) {
        const { moment, path, destination: shownAs } = item;
        const { tree, members } = treeOf(item, snapshots, everywhere, copiesHolding(everywhere, shownAs)[0]);
        const destination = await guestPathOfHost(needs.mounts, shownAs);
        const isInPlace = !moment.folder && shownAs === backup.hostPathOf(moment, path);
        requests.push({ tree, moment: momentFrom(members), path, destination, shownAs, isInPlace });
      }
      return restoreInTurn(needs, requests, options, transfer);
    });
  }
}

/** The innermost folder above a path that is there. A protected folder may be gone whole. */
const nearestFolder = async (path: string): Promise<string> =>
  (await exists(dirname(path))) ? dirname(path) : nearestFolder(dirname(path));

/** Restores as the shell asks: host paths, from a named backup, a time, or the newest that has each. */
export async function restorePathsFrom(
  needs: Needs,
  backup: OpenBackup,
  request: Params<'files.restore'>,
  transfer: Transfer,
): Promise<RestoreResult> {
  const { paths, from, to } = request;
  const moments = await backup.moments(from, transfer.signal);
  const elsewhere = to === undefined ? [] : await destinationsIn(needs, to, paths);
  const items: Item[] = [];
  for (const [at, hostPath] of paths.entries()) {
    const path = await backup.treePathOf(moments[0], hostPath);
    const [newest] =
      moments.length > 1 ? await sightingsOf(backup, moments, path, transfer.signal) : [{ moment: moments[0] }];
    if (!newest) throw new PoolbarError('missing', `No backup of ${backup.origin.name} holds ${hostPath}.`);
    items.push({ moment: newest.moment, path, destination: elsewhere[at] ?? backup.hostPathOf(newest.moment, path) });
  }
  const result = await new Restore(needs, backup, request, transfer).perform(items);
  const labels = [...new Set(items.map(({ moment }) => moment.label))].join(', ');
  return { ...result, notes: [`The files are from ${labels}, on ${backup.origin.place}.`, ...result.notes] };
}

/** Restores as the window asks: tree paths, each at its moment. */
export async function restoreItemsFrom(
  needs: Needs,
  backup: OpenBackup,
  request: Params<'moment.restore'>,
  transfer: Transfer,
): Promise<RestoreResult> {
  const { to, beside } = request;
  const items: Item[] = [];
  for (const { moment: label, path } of request.items) {
    const moment = await backup.moment(label, transfer.signal);
    const home = backup.hostPathOf(moment, path);
    items.push({ moment, path, destination: beside ? withSuffix(home, beside) : home });
  }
  const elsewhere =
    to === undefined
      ? []
      : await destinationsIn(
          needs,
          to,
          items.map(({ destination }) => destination),
        );
  const placed = items.map((item, at) => ({ ...item, destination: elsewhere[at] ?? item.destination }));
  return new Restore(needs, backup, request, transfer).perform(placed);
}

/** A read-only copy of an old file, for another program. */
export async function exposeFrom(
  needs: BackupNeeds,
  backup: OpenBackup,
  { moment: label, path }: Params<'moment.expose'>,
  signal?: AbortSignal,
): Promise<string> {
  const moment = await backup.moment(label, signal);
  return exposeCopy(lastSegment(backup.hostPathOf(moment, path)), async (destination) => {
    const download = new Download(needs, backup.reader, 0, unwatched(signal));
    await download.ontoHost([{ moment, path, destination }], dirname(destination));
  });
}
