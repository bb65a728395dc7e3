import { userInfo } from 'node:os';
import { runOnHost } from './exec';
import { userId } from './user';

export type Owner = [kind: 'user' | 'group', name: string, id: string];

/** Reads the groups in the output of `id`, such as "uid=501(ann) gid=20(staff) groups=20(staff),80(admin)". */
export function parseGroups(output: string): Owner[] {
  const groups = output.slice(output.indexOf(' gid='));
  return [...groups.matchAll(/(\d+)\(([^)]+)\)/g)].map(([, id = '', name = '']) => ['group', name, id]);
}

/** The accounts to which the user can give a file, and root. */
export const possibleOwners = async (): Promise<Owner[]> => [
  ['user', userInfo().username, `${userId}`],
  ...parseGroups(await runOnHost('id', [])),
  ['user', 'root', '0'],
  ['group', 'wheel', '0'],
];
