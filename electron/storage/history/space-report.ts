import { messageOf } from '../../common/errors';
import { isStaged } from '../../common/staged-names';
import { groupBy, joinPath, lines } from '../../common/text';
import { poolOf } from '../../common/zfs-names';
import type { DetailedVersion } from '../../contract/datasets';
import type { SpaceRange, SpaceReport } from '../../contract/moments';
import { ZFS_FAILURES } from '../../vm/process';
import type { Stretch } from '../../zfs/files/file-states';
import { parseDestroyPreview } from '../../zfs/listings';
import type { Zfs } from '../zfs';
import type { BrowsingNeeds } from './read-files';
import { changesIn } from './walk';

type Needs = BrowsingNeeds & { zfs: Zfs };

const WORTH_LISTING = 1 << 20;
const RANGES_PER_DATASET = 12;
const FILES_PER_RANGE = 10;

/** Snapshots, by their numbers, with the files that go when they do. */
export interface HeldFiles {
  first: number;
  last: number;
  /** The largest first. */
  files: Stretch[];
}

const storedIn = (files: readonly Stretch[]): number => files.reduce((sum, { stored }) => sum + stored, 0);

const rangeOf = ({ first, last }: Pick<Stretch, 'first' | 'last'>): string => `${first} ${last}`;

/** One stretch that reaches over all of some, with the facts of the one that stores the most. */
const spanning = (all: readonly Stretch[]): Stretch =>
  all.reduce((a, b) => ({
    ...(b.stored > a.stored || (b.stored === a.stored && b.last > a.last) ? b : a),
    first: Math.min(a.first, b.first),
    last: Math.max(a.last, b.last),
  }));

/** The ranges that hold the most. */
const largestRanges = (files: readonly Stretch[]): Stretch[] =>
  [...groupBy(files, rangeOf).values()]
    .sort((a, b) => storedIn(b) - storedIn(a))
    .slice(0, RANGES_PER_DATASET)
    .map(spanning);

/**
 * Groups the contents that are gone by the snapshots that hold them. `now` is the number of the present.
 * A file that was only renamed has several stretches, and so has one that was restored.
 */
export function heldFiles(stretches: readonly Stretch[], now: number, sharesBlocks: boolean): HeldFiles[] {
  const contentOf = ({ inode, size, modified }: Stretch): string => `${sharesBlocks ? '' : inode} ${size} ${modified}`;
  const files = stretches.filter(({ type }) => type === 'file');
  const gone = [...groupBy(files, contentOf).values()].map(spanning).filter(({ last }) => last < now);
  // The versions of a file that grew or was edited in place share blocks, which are only freed when all of them go.
  const living = new Set(files.filter(({ last }) => last === now).map(({ inode }) => inode));
  const lives = [...groupBy(gone, ({ inode }) => inode).values()];
  const ended = lives.map(spanning).filter(({ inode }) => !living.has(inode));
  const edited = lives
    .filter(({ length }) => length > 1)
    .map(spanning)
    .filter(({ inode }) => living.has(inode));
  // Each kind has its own share, so that the many versions of one large log crowd out no deleted file.
  const ranges = [...groupBy([ended, gone, edited].flatMap(largestRanges), rangeOf).values()].map(spanning);
  return ranges.map(({ first, last }) => {
    const inside = gone.filter((each) => each.first >= first && each.last <= last);
    const distinct = [...groupBy(inside, ({ inode }) => inode).values()].map(spanning);
    return { first, last, files: distinct.sort((a, b) => b.stored - a.stored) };
  });
}

function obstacleTo(snapshots: DetailedVersion[]): string | null {
  const held = snapshots.find(({ holds }) => holds > 0);
  if (held) return `${held.name} is held. Release it first.`;
  const cloned = snapshots.find(({ clones }) => clones.length > 0);
  return cloned ? `${cloned.clones[0]} is a clone of ${cloned.name}. Promote or destroy it first.` : null;
}

/** The bytes that destroying a range would free. Null where ZFS refuses, as for a snapshot that has a clone. */
async function freedBy(zfs: Zfs, first: DetailedVersion, last: DetailedVersion): Promise<number | null> {
  const { status, stdout } = await zfs.attempt(['zfs', 'destroy', '-nvp', `${first.name}%${last.label}`], ZFS_FAILURES);
  return status === 0 ? parseDestroyPreview(stdout).bytes : null;
}

async function rangesIn(
  needs: Needs,
  dataset: string,
  sharesBlocks: boolean,
  signal?: AbortSignal,
): Promise<SpaceRange[]> {
  const snapshots = await needs.zfs.catalog.snapshots(dataset);
  const folder = needs.mounts.inGuest.find((mount) => mount.dataset === dataset && !mount.isVolume)?.path;
  const now = snapshots.length;
  const sources = [...snapshots.map(({ name }) => name), folder ?? ''];
  const stretches = folder ? await changesIn(needs, { folder: '', depth: 0, sources, signal }) : [];
  const present = new Set(stretches.filter(({ last }) => last === now).map(({ path }) => path));
  // A volume, or a dataset that is not mounted, has no files to show. Its snapshots still hold space.
  const groups = folder ? heldFiles(stretches, now, sharesBlocks) : [{ first: 0, last: now - 1, files: [] }];

  const ranges: SpaceRange[] = [];
  for (const { first, last, files } of groups) {
    const leaving = snapshots.slice(first, last + 1);
    const [oldest, newest] = [leaving[0], leaving.at(-1)];
    if (!oldest || !newest) continue;
    const estimate = storedIn(files);
    if (folder && estimate < WORTH_LISTING / 2) continue;
    const frees = await freedBy(needs.zfs, oldest, newest);
    ranges.push({
      dataset,
      first: oldest.name,
      last: newest.name,
      snapshots: leaving.length,
      firstAt: oldest.createdAt,
      lastAt: newest.createdAt,
      frees: frees ?? estimate,
      files: files
        .slice(0, FILES_PER_RANGE)
        .map(({ path, size }) => ({ path: joinPath(folder ?? '', path), size, deleted: !present.has(path) })),
      moreFiles: Math.max(0, files.length - FILES_PER_RANGE),
      obstacle: obstacleTo(leaving) ?? (frees === null ? 'ZFS refuses to remove them.' : null),
    });
  }
  return ranges
    .filter(({ frees }) => frees >= WORTH_LISTING / 2)
    .sort((a, b) => b.frees - a.frees)
    .slice(0, RANGES_PER_DATASET);
}

async function usageOf(zfs: Zfs, pool: string): Promise<Pick<SpaceReport, 'used' | 'available' | 'datasets'>> {
  const columns = 'name,used,available,usedbydataset,usedbysnapshots,usedbyrefreservation';
  const output = await zfs.run(['zfs', 'list', '-Hpr', '-t', 'filesystem,volume', '-o', columns, pool]);
  const rows = lines(output).map((line) => line.split('\t'));
  return {
    used: Number(rows[0]?.[1]),
    available: Number(rows[0]?.[2]),
    datasets: rows.map(([name = '', , , data, snapshots, reserved]) => ({
      name,
      data: Number(data),
      snapshots: Number(snapshots),
      reserved: Number(reserved),
    })),
  };
}

/** What holds a pool's space, and which snapshots to remove to free it. */
export async function reportSpace(needs: Needs, name: string, signal?: AbortSignal): Promise<SpaceReport> {
  const { zfs } = needs;
  const pool = poolOf(name);
  await zfs.checkNotSuspended(pool, 'its space can’t be read');
  const properties = await zfs.run([
    'zpool',
    'get',
    '-Hpo',
    'value',
    'checkpoint,bclonesaved,dedupratio,readonly',
    pool,
  ]);
  const [checkpoint, cloned, ratio, readOnly] = lines(properties);
  // What was deleted a moment ago is only counted once it is written.
  if (readOnly !== 'on') await zfs.run(['zpool', 'sync', pool]);
  const usage = await usageOf(zfs, name);
  const isDeduplicated = Number.parseFloat(ratio ?? '') > 1;
  const sharesBlocks = Number(cloned) > 0 || isDeduplicated;
  // No more can stay in use than all that is shared.
  const isExact = Number(cloned) < WORTH_LISTING / 2 && !isDeduplicated;

  const ranges: SpaceRange[] = [];
  const unread: string[] = [];
  for (const { name: dataset, snapshots } of usage.datasets) {
    if (snapshots < WORTH_LISTING / 2 || isStaged(dataset)) continue;
    try {
      ranges.push(...(await rangesIn(needs, dataset, sharesBlocks, signal)));
    } catch (error) {
      if (signal?.aborted) throw error;
      unread.push(`The snapshots of ${dataset} are left out. ${messageOf(error)}`);
    }
  }
  const kept = Number(checkpoint) > 0 ? 'While the pool has a checkpoint, nothing is freed. Discard it first.' : null;
  const shared = 'Some files share blocks with others, so removing snapshots may free less than is shown.';
  return {
    pool,
    ...usage,
    ranges: ranges.map((range) => ({ ...range, obstacle: range.obstacle ?? kept })).sort((a, b) => b.frees - a.frees),
    isExact,
    notes: [...unread, ...(kept ? [kept] : []), ...(isExact ? [] : [shared])],
  };
}
