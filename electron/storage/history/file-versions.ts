import { join } from 'node:path';
import { isSafetyLabel } from '../../common/snapshots/safety-snapshots';
import { below, lines } from '../../common/text';
import { labelOf, poolOf } from '../../common/zfs-names';
import type { PrintedVersion } from '../../contract/files';
import type { FileVersion, FileVersions } from '../../contract/moments';
import type { Zfs } from '../zfs';
import { earlierName } from './earlier-names';
import { statesOf } from './file-states';
import { folderOf, holdersOf, type Branch, type Series } from './layout';
import type { TreeNeeds } from './list-folder';
import { summaryOf } from './moments';
import { Locator, type TreePath } from './protected/locator';
import { lockedError } from './read-files';
import type { IndexedTree } from './timeline';

type Needs = TreeNeeds & { zfs: Zfs };

/** A file for as long as it stayed the same in one dataset's snapshots. */
interface Sighted extends Omit<PrintedVersion, 'path'> {
  inner: string;
  /** Small files are told apart by their bytes, and the rest by size and time. */
  content: string;
  firstSnapshot: string;
  inode: string;
}

/** A path's versions, newest first. `snapshots` are oldest first. */
async function versionsAt({ guest, readers }: Needs, inner: string, snapshots: string[]): Promise<Sighted[]> {
  const output = await readers.track(guest.run(['snapshot', 'versions', inner], snapshots.join('\n')));
  return lines(output)
    .reverse()
    .map((line) => {
      const [snapshot = '', type, size, modified, hash, firstSnapshot = '', inode = ''] = line.split('\t');
      return {
        ...{ snapshot, inner, firstSnapshot, inode },
        size: Number(size),
        modified: new Date(Number(modified) * 1000).toISOString(),
        content: [type, size, hash === '0' ? modified : hash].join(),
      };
    });
}

/** `later` is what follows the last of the snapshots: the next one, or the dataset as it is now. */
async function withEarlierNames(
  needs: Needs,
  inner: string,
  snapshots: string[],
  later: string | null,
): Promise<Sighted[]> {
  const versions = await versionsAt(needs, inner, snapshots);
  // A name can only have been taken over where its file begins.
  const beginnings = versions.flatMap(({ firstSnapshot, inode }, at) => {
    const previous = snapshots[snapshots.indexOf(firstSnapshot) - 1];
    const goesOn = versions[at + 1]?.snapshot === previous && versions[at + 1]?.inode === inode;
    return previous && !goesOn ? [[previous, firstSnapshot] as const] : [];
  });
  const newest = snapshots.at(-1);
  for (const [before, after] of [...(newest && later ? [[newest, later] as const] : []), ...beginnings]) {
    const name = await earlierName(needs, inner, before, after);
    if (name === null) continue;
    const earlier = await withEarlierNames(needs, name, snapshots.slice(0, snapshots.indexOf(before) + 1), null);
    return [...versions, ...earlier].sort((a, b) => snapshots.indexOf(b.snapshot) - snapshots.indexOf(a.snapshot));
  }
  return versions;
}

/** Comparing with now takes a snapshot, which such a pool refuses. */
const isReadOnlyPool = async ({ zfs }: Needs, dataset: string): Promise<boolean> =>
  (await zfs.run(['zpool', 'get', '-Ho', 'value', 'readonly', poolOf(dataset)])).trim() === 'on';

interface Candidate {
  version: FileVersion;
  content: string;
  /** Only snapshots taken before a restore or an Undo hold it. */
  isOnlyInSafety: boolean;
}

async function candidatesOf(needs: Needs, tree: IndexedTree, series: Series, all: Sighted[]): Promise<Candidate[]> {
  const { versions, dataset } = series;
  const places = new Map(versions.map(({ name }, at) => [name, at]));
  const guidOf = ({ snapshot }: Sighted): string => versions[places.get(snapshot) ?? -1]?.guid ?? '';
  const moments = await needs.timelines.momentsWith(tree, all.map(guidOf));
  const facts = tree.everywhere.find(({ name }) => name === dataset);
  const folder = (facts && folderOf(facts, needs.mounts.inGuest)) ?? dataset;
  return all.flatMap((sighted) => {
    const { snapshot, firstSnapshot, size, modified, inner, content } = sighted;
    const moment = moments.get(guidOf(sighted));
    if (!moment) return [];
    const holding = versions.slice(places.get(firstSnapshot), (places.get(snapshot) ?? 0) + 1);
    const path = join(folder, '.zfs/snapshot', labelOf(snapshot), inner);
    const onlyIn = series.inBackup ? poolOf(dataset) : null;
    return {
      version: { snapshot, size, modified, path, inner, moment: { ...summaryOf(moment), onlyIn } },
      content,
      isOnlyInSafety: holding.every(({ label }) => isSafetyLabel(label)),
    };
  });
}

/** Each content once. A version that was restored and taken back again keeps its earlier place. */
function distinct(candidates: Candidate[]): FileVersion[] {
  const real = new Set(candidates.flatMap(({ content, isOnlyInSafety }) => (isOnlyInSafety ? [] : content)));
  const seen = new Set<string>();
  return candidates
    .filter(({ content, isOnlyInSafety }) => !isOnlyInSafety || !real.has(content))
    .flatMap(({ content, version }) => (seen.has(content) || !seen.add(content) ? [] : version));
}

/** To its parent, a dataset's top folder is only an empty mount point. */
function branchesWith({ tree, path }: TreePath): Branch[] {
  const holders = holdersOf(tree, path);
  return holders.filter((each) => holders[0]?.path !== path || each.path === path);
}

/** Within one dataset its own order holds, whatever the clock said. */
const newestFirst = (lists: Candidate[][]): Candidate[] =>
  lists.length > 1
    ? lists.flat().sort((a, b) => b.version.moment.createdAt - a.version.moment.createdAt)
    : lists.flat();

/** It adds the datasets that it can't read to `locked`. */
async function candidatesIn(needs: Needs, at: TreePath, follow: boolean, locked: Set<string>): Promise<Candidate[]> {
  const { tree, path, place } = at;
  const found: Candidate[][] = [];
  for (const branch of branchesWith(at)) {
    const inner = below(path, branch.path);
    const inBranch: Candidate[][] = [];
    for (const series of branch.series.filter(({ versions }) => versions.length > 0)) {
      if (series.lockedBy) {
        locked.add(series.lockedBy);
        continue;
      }
      const snapshots = series.versions.map(({ name }) => name);
      const follows = follow && !series.inBackup && branch.mountedAt !== null;
      const isOwn = branch.dataset === place?.dataset && !branch.hostFolder;
      const isWritable = follows && isOwn && !(await isReadOnlyPool(needs, branch.dataset));
      const sighted = follows
        ? await withEarlierNames(needs, inner, snapshots, isWritable ? branch.dataset : null)
        : await versionsAt(needs, inner, snapshots);
      inBranch.push(await candidatesOf(needs, tree, series, sighted));
    }
    found.push(newestFirst(inBranch));
  }
  return found.flat();
}

/**
 * A file's distinct versions in its pool and in open backups, newest first, each with the last snapshot that has it.
 * With `backup`, only that copy is read.
 */
export async function fileVersions(
  needs: Needs,
  hostPath: string,
  follow = false,
  backup?: string,
): Promise<FileVersions> {
  const found: Candidate[][] = [];
  const locked = new Set<string>();
  for (const at of await new Locator(needs, backup).find(hostPath))
    found.push(await candidatesIn(needs, at, follow, locked));
  return { versions: distinct(newestFirst(found)), locked: [...locked] };
}

/** The newest of some snapshots of one dataset that has a path. */
async function lastWith(needs: Needs, inner: string, snapshots: string[]): Promise<string | undefined> {
  const source = snapshots.at(-1);
  if (!source || (await statesOf(needs, { source, path: '' }, [inner], 0))?.length) return source;
  return (await versionsAt(needs, inner, snapshots))[0]?.snapshot;
}

/** The newest snapshot that holds a path, of those that were taken by a time. It throws if only a locked one could. */
export async function newestSnapshotWith(
  needs: Needs,
  located: readonly TreePath[],
  until: number,
): Promise<{ at: TreePath; snapshot: string } | null> {
  const found: { at: TreePath; snapshot: string; createdAt: number }[] = [];
  let locked: string | null = null;
  for (const at of located) {
    for (const branch of branchesWith(at)) {
      for (const series of branch.series.filter(({ versions }) => versions.length > 0)) {
        locked ??= series.lockedBy;
        if (series.lockedBy) continue;
        const members = series.versions.flatMap(({ guid }) => at.tree.byGuid.get(guid) ?? []);
        if (until !== Infinity) await needs.timelines.learnDates(members);
        const inTime = members.flatMap(({ name, createdAt = Infinity }) => (createdAt <= until ? name : []));
        const snapshot = await lastWith(needs, below(at.path, branch.path), inTime);
        const member = members.find(({ name }) => name === snapshot);
        if (!member) continue;
        await needs.timelines.learnDates([member]);
        found.push({ at, snapshot: member.name, createdAt: member.createdAt ?? 0 });
      }
    }
  }
  if (found.length === 0 && locked) throw lockedError(locked);
  return found.sort((a, b) => b.createdAt - a.createdAt)[0] ?? null;
}
