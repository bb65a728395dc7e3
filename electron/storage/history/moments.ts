import { below, groupBy } from '../../common/text';
import { poolOf } from '../../common/zfs-names';
import type { Version } from '../../contract/datasets';
import type { Location, MomentSummary } from '../../contract/moments';
import type { Manifest } from '../catalog/manifest';
import { momentOfManifest, type Moment } from '../catalog/moment';
import { holdersOf, type Branch, type Series, type Tree } from './layout';

/** Snapshots of one name count as taken together if no more lies between them, as when a script takes them in turn. */
const TOGETHER_MS = 10 * 60_000;

/** A snapshot with its place in the tree. */
export interface Member extends Version {
  branch: Branch;
  series: Series;
}

export interface TreeMoment extends Moment<Member>, MomentSummary {
  /** Datasets that are to be looked through, because the one around them has the file. */
  passedOver?: Branch[];
}

export const membersOf = ({ branches }: Tree): Member[] =>
  branches.flatMap((branch) =>
    branch.series.flatMap((series) => series.versions.map((version) => ({ ...version, branch, series }))),
  );

/** A moment's snapshot in the pool itself. Not one that it has from an earlier moment, for an unchanged dataset. */
const ownMemberOf = (members: readonly Member[]): Member | undefined =>
  members.find(({ series, label }) => !series.inBackup && label === members[0]?.label);

/** `members` are in the order of membersOf, and there is at least one. */
export function momentFrom(members: Member[]): TreeMoment {
  const own = ownMemberOf(members);
  const { guid = '', label = '', name = '', createdAt = 0 } = own ?? members[0] ?? {};
  return { id: guid, label, createdAt, onlyIn: own ? null : poolOf(name), members, gaps: [] };
}

/** Adds the earlier snapshots that a backup holds for its unchanged datasets. A dataset that failed in it stays a gap. */
export function withUnchangedMembers(moment: TreeMoment, manifest: Manifest, byGuid: Map<string, Member>): TreeMoment {
  const { members, gaps } = momentOfManifest(moment, manifest, (guid) => {
    const member = byGuid.get(guid);
    return member ? { member, label: member.label } : null;
  });
  const present = new Set(moment.members.map(({ branch }) => branch));
  const unchanged = members.filter(({ branch, recorded }) => !recorded.isStale && !present.has(branch));
  return { ...moment, members: [...moment.members, ...unchanged], gaps };
}

function splitByTime(namesakes: Member[]): Member[][] {
  const dateOf = ({ createdAt = 0 }: Member): number => createdAt;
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

/** Groups snapshots into moments, newest first. Snapshots without a date are left out. */
export function momentsOf(members: readonly Member[]): TreeMoment[] {
  const dated = members.filter(({ createdAt }) => createdAt !== undefined);
  const txgOf = ({ members: [first] }: TreeMoment): number => first?.txg ?? 0;
  return [...groupBy(dated, ({ label }) => label).values()]
    .flatMap((namesakes) => splitByTime(namesakes))
    .map((together) => momentFrom(together))
    .sort((a, b) => b.createdAt - a.createdAt || Number(!b.onlyIn) - Number(!a.onlyIn) || txgOf(b) - txgOf(a));
}

export const summaryOf = ({ id, label, createdAt, onlyIn }: TreeMoment): MomentSummary => ({
  id,
  label,
  createdAt,
  onlyIn,
});

function existedAt(branch: Branch, moment: TreeMoment): boolean {
  const { facts } = branch;
  if (!facts || moment.passedOver?.includes(branch)) return false;
  const own = ownMemberOf(moment.members);
  return own ? facts.createdTxg < own.txg : facts.createdAt < moment.createdAt;
}

/** Where a path was at a moment: in a snapshot, in a dataset that has none of that moment, or in no dataset. */
export type Origin =
  { kind: 'snapshot'; member: Member; location: Location } | { kind: 'gap'; branch: Branch } | { kind: 'none' };

export function originOf(tree: Tree, moment: TreeMoment, path: string): Origin {
  for (const branch of holdersOf(tree, path)) {
    const member = moment.members.find((each) => each.branch === branch);
    if (member) return { kind: 'snapshot', member, location: { source: member.name, path: below(path, branch.path) } };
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
