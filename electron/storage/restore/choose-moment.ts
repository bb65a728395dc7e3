import { PoolbarError } from '../../common/errors';
import { endOfTime } from '../../common/snapshots/past-time';
import { below, liesIn } from '../../common/text';
import { labelOf } from '../../common/zfs-names';
import { newestSnapshotWith } from '../history/file-versions';
import { holdersOf } from '../history/layout';
import type { TreeNeeds } from '../history/list-folder';
import { momentFrom, type Member, type TreeMoment } from '../history/moments';
import type { TreePath } from '../history/protected/locator';
import { entryAt } from '../history/read-files';
import type { IndexedTree } from '../history/timeline';
import type { Zfs } from '../zfs';
import { notInSnapshot } from './split-by-dataset';

type Needs = TreeNeeds & { zfs: Zfs };

/** The snapshots of one name. Where a path's own dataset lacks the file, an outer one may have had it before. */
async function momentCalled(needs: Needs, tree: IndexedTree, path: string, from: string): Promise<TreeMoment | null> {
  const namesakes = tree.byLabel.get(labelOf(from)) ?? [];
  const holders = holdersOf(tree, path);
  const isInside = ({ branch }: Member): boolean => liesIn(branch.path, path);
  const named = namesakes.find(
    (member) => member.name === from && (holders.includes(member.branch) || isInside(member)),
  );
  if (from.indexOf('@') > 0 && !named) return null;
  await needs.timelines.learnDates(namesakes);
  const { members: held } = await needs.timelines.complete(tree, momentFrom(namesakes));
  const members = named ? [named, ...held.filter(({ branch }) => branch !== named.branch)] : held;

  // To its parent, a dataset's top folder is only an empty mount point, so its own snapshot comes first.
  const rankOf = (member: Member): number => (isInside(member) ? 0 : member === named ? 1 : 2);
  const candidates = holders
    .flatMap((branch) => members.find((member) => member.branch === branch) ?? [])
    .sort((a, b) => rankOf(a) - rankOf(b));
  for (const member of candidates) {
    const { branch, series, name: snapshot } = member;
    const needsNoLook = member === candidates.at(-1) || isInside(member) || series.lockedBy !== null;
    if (!needsNoLook && !(await entryAt(needs, snapshot, below(path, branch.path)))) continue;
    const inner = holders.slice(0, holders.indexOf(branch));
    const moment = momentFrom(members.filter((each) => !inner.includes(each.branch)));
    return { ...moment, passedOver: inner.filter((each) => each.path !== path) };
  }
  return members.some(isInside) ? momentFrom(members) : null;
}

/** The moment that a path comes back from. A snapshot's name wins over a time. `snapshot` is set if none was named. */
export async function chooseMoment(
  needs: Needs,
  located: readonly TreePath[],
  hostPath: string,
  from: string | undefined,
): Promise<TreePath & { moment: TreeMoment; snapshot?: string }> {
  for (const at of located) {
    const moment = from !== undefined && (await momentCalled(needs, at.tree, at.path, from));
    if (moment) return { ...at, moment };
  }
  const until = from === undefined ? Infinity : endOfTime(from);
  if (until === null) throw notInSnapshot(from ?? '', hostPath);
  const newest = await newestSnapshotWith(needs, located, until);
  const moment = newest && (await momentCalled(needs, newest.at.tree, newest.at.path, newest.snapshot));
  if (moment) return { ...newest.at, moment, snapshot: newest.snapshot };
  if (from === undefined) throw new PoolbarError('missing', `No snapshot holds ${hostPath}.`);
  const advice = '"poolbar history" lists those that do.';
  throw new PoolbarError('missing', `No snapshot from ${from} or earlier holds ${hostPath}. ${advice}`);
}
