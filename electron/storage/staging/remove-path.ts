import { dirname } from 'node:path';
import { toBytes } from '../../common/bytes';
import { PoolbarError } from '../../common/errors';
import { renamed } from '../../common/text';
import { poolOf } from '../../common/zfs-names';
import { flushToDrive } from '../../host/files/io';
import { attemptScript } from '../../host/tethered';
import { passOverUnlessAbsent } from '../../platform/log';
import type { Guest } from '../../vm/guest';
import type { Devices } from '../devices/devices';
import type { Mounts } from '../mounts/mounts';
import type { StagedItem } from './journal';

interface Needs {
  guest: Guest;
  devices: Devices;
  mounts: Mounts;
}

/**
 * Prints "removed", or "absent" if the folder has other entries both before and after the look. An empty or missing
 * folder may be a disk or dataset that is not mounted, so a path's absence there proves nothing.
 */
const removalScript = (remove: string, flush: string): string => `
  has_entries() { [ -n "$(ls -A "\${1%/*}/" 2>/dev/null | head -n 1)" ]; }
  had_entries=$(has_entries "$1" && echo yes)
  if [ -e "$1" ] || [ -L "$1" ]; then ${remove} && echo removed || exit
  elif [ "$had_entries" ] && has_entries "$1"; then echo absent
  else exit 0; fi
  ${flush}`;

// A crash brings back a staged name whose removal or renaming was not flushed, when the journal has forgotten it.
const IN_GUEST = removalScript('rm -rf --one-file-system "$1"', 'sync "${1%/*}/"');
/** A read-only folder would keep its files. */
const ON_HOST = removalScript('{ rm -rf "$1" 2>/dev/null || { chmod -R u+rwX "$1"; rm -rf "$1"; }; }', '');

async function removeOnHost(path: string): Promise<string> {
  const { succeeded, stdout, stderr } = await attemptScript(ON_HOST, [path]);
  if (!succeeded) throw new PoolbarError('refused', `${path} could not be removed.`, stderr);
  await flushToDrive(toBytes(dirname(path))).catch(passOverUnlessAbsent(`Flushing the folder of ${path}`, undefined));
  return stdout;
}

/** Removes a staged file or folder. Returns false if its place can't be looked at now. */
export async function removePath({ guest, devices, mounts }: Needs, item: StagedItem): Promise<boolean> {
  const { kind, name, holder } = item;
  const pool = holder && devices.pools.find((each) => each.name === poolOf(holder.dataset));
  if (pool?.health === 'SUSPENDED') return false;
  const mount = holder && mounts.inGuest.find(({ dataset }) => dataset === holder.dataset);
  const path = holder && mount ? renamed(name, holder.path, mount.path) : name;
  const said = kind === 'host-path' ? await removeOnHost(path) : await guest.run(['sh', '-c', IN_GUEST, 'sh', path]);
  // The folder of a dataset that is not mounted can still hold those of its children.
  return said === 'removed\n' || (said === 'absent\n' && (!holder || mount !== undefined));
}
