import { dirname } from 'node:path';
import { passOverUnlessAbsent } from '../../platform/log';
import { inodeOf, type Candidate, type Candidates } from './candidates';
import type { Member } from './members';

/**
 * Finds remembered devices by their GUIDs: where they were, else a file renamed within its folder or a
 * disk under another name. A copy of a file has the same GUID but may be old, so it is never taken.
 */
export async function locate(candidates: Candidates, members: readonly Member[]): Promise<Map<Member, Candidate>> {
  const found = new Map<Member, Candidate>();
  const search = async (paths: string[], accept: (member: Member, candidate: Candidate) => boolean): Promise<void> => {
    const labelled = await candidates.labelled(paths);
    for (const member of members.filter((each) => !found.has(each))) {
      const matches = labelled.filter(
        (candidate) => candidate.labels.some(({ guid }) => guid === member.guid) && accept(member, candidate),
      );
      if (matches.length === 1 && matches[0]) found.set(member, matches[0]);
    }
  };
  await search(
    members.map(({ path }) => path),
    (member, candidate) => member.path === candidate.path,
  );
  const missing = members.filter((member) => !found.has(member));
  const folders = new Set(missing.filter(({ inode }) => inode !== null).map(({ path }) => dirname(path)));
  const files = await Promise.all(
    [...folders].map((folder) => candidates.inFolder(folder).catch(passOverUnlessAbsent(`Searching ${folder}`, []))),
  );
  const disks = missing.some(({ inode }) => inode === null) ? await candidates.zfsDisks() : [];
  await search([...files.flat(), ...disks], ({ inode }, { source }) => inodeOf(source) === inode);
  return found;
}
