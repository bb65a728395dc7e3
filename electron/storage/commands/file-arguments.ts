import { existsSync } from 'node:fs';
import { realpath } from 'node:fs/promises';
import { resolve } from 'node:path';
import { isWithin, poolOf } from '../../common/text';
import { inputOf } from '../../zfs/command-line';
import type { Invocation } from './invocation';
import type { Storage } from '../storage';

const FILE_URL = 'file://';

/** Makes the key files of some datasets readable to ZFS for the length of a command. */
export async function lendKeys(storage: Storage, { afterwards }: Invocation, target?: string): Promise<void> {
  const pools = target ? [poolOf(target)] : storage.devices.pools.map(({ name }) => name);
  for (const { name, keyLocation } of await storage.zfs.datasets(...pools).catch(() => [])) {
    const concerned = !target || isWithin(name, target) || isWithin(target, name);
    if (concerned && keyLocation.startsWith(FILE_URL)) afterwards(await storage.files.lend(keyLocation.slice(7)));
  }
}

/** Feature lists stay in the guest: `zpool status` and `upgrade` read them again. */
export async function lendFeatureLists({ files }: Storage, value: string, cwd: string): Promise<string> {
  const names = value.split(',').map((name) => {
    const local = resolve(cwd, name);
    return !['off', 'legacy', ''].includes(name) && existsSync(local) ? local : name;
  });
  for (const name of names) await files.lend(resolve('/etc/zfs/compatibility.d', name));
  return names.join(',');
}

/** Makes every file and folder that a command names absolute, and shows the files to the guest. */
export async function prepareFileArguments(storage: Storage, invocation: Invocation): Promise<void> {
  const { command, caller, afterwards } = invocation;
  const absolute = (path: string): string => resolve(caller.cwd, path);
  const lend = async (path: string): Promise<string> => {
    afterwards(await storage.files.lend(absolute(path)));
    return absolute(path);
  };
  const lendKey = async (location: string): Promise<string> =>
    location.startsWith(FILE_URL) ? FILE_URL + (await lend(location.slice(FILE_URL.length))) : location;
  const inGuest = async (path: string): Promise<string> =>
    storage.mounts.guestPathOf(await realpath(absolute(path)).catch(() => absolute(path)));

  for (const operand of command.operands) {
    const { role, value } = operand;
    if (role === 'script' && value !== '-') operand.value = await lend(value);
    if (role === 'path-in-pool' || (role === 'name-or-path' && /^(\/|\.\.?(\/|$))/.test(value))) {
      operand.value = await inGuest(value);
    }
  }
  for (const assignment of command.assignments) {
    const [, name, value = ''] = /^([^=]*)=(.*)$/s.exec(assignment.value) ?? [];
    if (name === 'keylocation') assignment.value = `${name}=${await lendKey(value)}`;
    if (name === 'compatibility') assignment.value = `${name}=${await lendFeatureLists(storage, value, caller.cwd)}`;
    if (name === 'cachefile' && value !== 'none' && value !== '') {
      assignment.value = `${name}=${absolute(value)}`;
      afterwards(await storage.files.expectCacheFile(absolute(value)));
    }
  }
  for (const option of command.options('L')) option.value = await lendKey(option.value);
  const usesStoredKeys = inputOf(command) === 'key' && !['create', 'import'].includes(command.subcommand);
  if (usesStoredKeys) await lendKeys(storage, invocation, command.words[0]);
}
