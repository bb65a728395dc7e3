import { realpath } from 'node:fs/promises';
import { resolve } from 'node:path';
import { isWithin } from '../../common/text';
import { poolOf } from '../../common/zfs-names';
import { exists } from '../../host/files/io';
import { passOver, passOverUnlessAbsent } from '../../platform/log';
import { inputOf } from '../../zfs/commands/command-line';
import type { Devices } from '../devices/devices';
import type { Mounts } from '../mounts/mounts';
import type { Zfs } from '../zfs';
import type { Invocation } from './invocation';
import type { LentFiles } from './lent-files';

export interface FileArgumentNeeds {
  zfs: Zfs;
  devices: Devices;
  mounts: Mounts;
  files: LentFiles;
}

const FILE_URL = 'file://';

/** Makes the key files of some datasets readable to ZFS for the length of a command. */
export async function lendKeys(needs: FileArgumentNeeds, { afterwards }: Invocation, target?: string): Promise<void> {
  const pools = target ? [poolOf(target)] : needs.devices.pools.map(({ name }) => name);
  for (const { name, keyLocation } of await needs.zfs.catalog
    .datasets(...pools)
    .catch(passOver('Listing key locations', []))) {
    const concerned = !target || isWithin(name, target) || isWithin(target, name);
    if (concerned && keyLocation.startsWith(FILE_URL)) afterwards(await needs.files.lend(keyLocation.slice(7)));
  }
}

/** Feature lists stay in the guest: `zpool status` and `upgrade` read them again. */
export async function lendFeatureLists(files: LentFiles, value: string, cwd: string): Promise<string> {
  const names: string[] = [];
  for (const name of value.split(',')) {
    const local = resolve(cwd, name);
    names.push(!['off', 'legacy', ''].includes(name) && (await exists(local)) ? local : name);
  }
  for (const name of names) await files.lend(resolve('/etc/zfs/compatibility.d', name));
  return names.join(',');
}

/** Makes every file and folder that a command names absolute, and shows the files to the guest. */
export async function prepareFileArguments(needs: FileArgumentNeeds, invocation: Invocation): Promise<void> {
  const { command, caller, afterwards } = invocation;
  const absolute = (path: string): string => resolve(caller.cwd, path);
  const lend = async (path: string): Promise<string> => {
    afterwards(await needs.files.lend(absolute(path)));
    return absolute(path);
  };
  const lendKey = async (location: string): Promise<string> =>
    location.startsWith(FILE_URL) ? FILE_URL + (await lend(location.slice(FILE_URL.length))) : location;
  const inGuest = async (path: string): Promise<string> =>
    needs.mounts.host.guestPathOf(
      await realpath(absolute(path)).catch(passOverUnlessAbsent(`Resolving ${path}`, absolute(path))),
    );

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
    if (name === 'compatibility')
      assignment.value = `${name}=${await lendFeatureLists(needs.files, value, caller.cwd)}`;
    if (name === 'cachefile' && value !== 'none' && value !== '') {
      assignment.value = `${name}=${absolute(value)}`;
      afterwards(await needs.files.expectCacheFile(absolute(value)));
    }
  }
  for (const option of command.options('L')) option.value = await lendKey(option.value);
  const usesStoredKeys = inputOf(command) === 'key' && !['create', 'import'].includes(command.subcommand);
  if (usesStoredKeys) await lendKeys(needs, invocation, command.words[0]);
}
