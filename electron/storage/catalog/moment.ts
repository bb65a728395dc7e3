import { isWithin } from '../../common/text';
import type { Manifest, ManifestMember } from './manifest';

/** A tree of datasets as it was at one time. The timeline, recovery and retention all go by this. */
export interface Moment<Member> {
  label: string;
  createdAt: number;
  /** A snapshot for each dataset. Parents come first. */
  members: Member[];
  /** The datasets that are missing, or older than the rest. */
  gaps: { text: string; isMissing: boolean }[];
}

export interface Recorded {
  /** The dataset's path below the moment's top, which is "". */
  path: string;
  /** What the backup's manifest says of it. A moment that no backup made has none. */
  recorded?: ManifestMember;
}

/** What a backup holds: the snapshots that its manifest names, as far as `locate` finds them. `top` narrows it. */
export function momentOfManifest<Member extends object>(
  { label, createdAt }: { label: string; createdAt: number },
  { source, members }: Manifest,
  locate: (guid: string) => { member: Member; label: string } | null,
  top = '',
): Moment<Member & Required<Recorded>> {
  const moment: Moment<Member & Required<Recorded>> = { label, createdAt, members: [], gaps: [] };
  for (const recorded of members.filter(({ path }) => top === '' || isWithin(path, top))) {
    const located = recorded.guid === null ? null : locate(recorded.guid);
    const name = source + recorded.path;
    if (!located) moment.gaps.push({ text: `${name} is missing from the backup.`, isMissing: true });
    else moment.members.push({ ...located.member, path: recorded.path.slice(top.length), recorded });
    if (located && recorded.isStale)
      moment.gaps.push({ text: `The backup failed for ${name}, so it is as of @${located.label}.`, isMissing: false });
  }
  return moment;
}
