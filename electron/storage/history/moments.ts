import { below, groupBy, poolOf } from '../../common/text';
import type { Location, Moment } from '../../contract/moments';
import type { Point } from '../../zfs/file-states';
import { holdersOf, type Branch, type Series, type Tree } from './layout';

/** Snapshots of one name count as taken together if no more lies between them, as when a script takes them in turn. */
const TOGETHER_MS = 10 * 60_000;

/** A snapshot with its place in the tree. */
export interface Member extends Point {
  branch: Branch;
  series: Series;
}

/** When each snapshot was taken, by its GUID. */
export type Dates = ReadonlyMap<string, number>;

export interface TreeMoment extends Moment {
  /** The topmost first. */
  members: Member[];
  /** Datasets that are to be looked through, because the one around them has the file. */
  passedOver?: Branch[];
}

export const membersOf = ({ branches }: Tree): Member[] =>
  branches.flatMap((branch) =>
    branch.series.flatMap((series) => series.points.map((point) => ({ ...point, branch, series }))),
  );

/** `members` are in the order of membersOf, and there is at least one. */
export function momentFrom(members: Member[], dates: Dates): TreeMoment {
  const own = members.find(({ series }) => !series.inBackup);
  const { guid = '', label = '', snapshot = '' } = own ?? members[0] ?? {};
  return { id: guid, label, createdAt: dates.get(guid) ?? 0, onlyIn: own ? null : poolOf(snapshot), members };
}

function splitByTime(namesakes: Member[], dates: Dates): Member[][] {
  const dateOf = ({ guid }: Member): number => dates.get(guid) ?? 0;
  const groups: Member[][] = [];
  for (const member of namesakes.toSorted((a, b) => dateOf(a) - dateOf(b))) {
    const group = groups.at(-1) ?? [];
    const previous = group.at(-1);
    const isTogether = previous && dateOf(member) - dateOf(previous) <= TOGETHER_MS;
    if (isTogether && !group.some(({ branch }) => branch === member.branch)) group.push(member);
    else groups.push([member]);
  }
  return groups.length === 1 ? [namesakes] : groups.map((group) => namesakes.filter((each) => group.includes(each)));
}

/** Newest first. Snapshots without a date are left out. */
export function momentsOf(members: readonly Member[], dates: Dates): TreeMoment[] {
  const dated = members.filter(({ guid }) => dates.has(guid));
  const txgOf = ({ members: [first] }: TreeMoment): number => first?.txg ?? 0;
  return [...groupBy(dated, ({ label }) => label).values()]
    .flatMap((namesakes) => splitByTime(namesakes, dates))
    .map((together) => momentFrom(together, dates))
    .sort((a, b) => b.createdAt - a.createdAt || Number(!b.onlyIn) - Number(!a.onlyIn) || txgOf(b) - txgOf(a));
}

export const summaryOf = ({ id, label, createdAt, onlyIn }: TreeMoment): Moment => ({ id, label, createdAt, onlyIn });

function existedAt(branch: Branch, moment: TreeMoment): boolean {
  const { facts } = branch;
  if (!facts || moment.passedOver?.includes(branch)) return false;
  const own = moment.members.find(({ series }) => !series.inBackup);
  return own ? facts.createdTxg < own.txg : facts.createdAt < moment.createdAt;
}

/** Where a path was at a moment: in a snapshot, in a dataset that has none of that moment, or in no dataset. */
export type Origin =
  { kind: 'snapshot'; member: Member; location: Location } | { kind: 'gap'; branch: Branch } | { kind: 'none' };

export function originOf(tree: Tree, moment: TreeMoment, path: string): Origin {
  for (const branch of holdersOf(tree, path)) {
    const member = moment.members.find((each) => each.branch === branch);
    if (member)
      return { kind: 'snapshot', member, location: { source: member.snapshot, path: below(path, branch.path) } };
    if (existedAt(branch, moment)) return { kind: 'gap', branch };
  }
  return { kind: 'none' };
}

/** Whether a dataset belongs in a moment's tree, with or without a snapshot. */
export const isPartOf = (branch: Branch, moment: TreeMoment): boolean =>
  moment.members.some((member) => member.branch === branch) || existedAt(branch, moment);

export function nearestWith(moments: readonly TreeMoment[], branch: Branch, time: number): TreeMoment | undefined {
  return moments
    .filter(({ members }) => members.some((member) => member.branch === branch))
    .sort((a, b) => Math.abs(a.createdAt - time) - Math.abs(b.createdAt - time))[0];
}
