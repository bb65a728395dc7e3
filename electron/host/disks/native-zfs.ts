import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ifMissing, messageOf, PoolbarError } from '../../common/errors';
import { lines } from '../../common/text';
import { system } from '../../platform/system';
import { runOnHost } from '../exec';
import { exists } from '../files/io';

const MAC_ZPOOL = '/usr/local/zfs/bin/zpool';

async function poolsOnMac(): Promise<string[]> {
  // Without its device the kernel extension is not loaded, and has no pool.
  if (!(await exists(MAC_ZPOOL)) || !(await exists('/dev/zfs'))) return [];
  return lines(await runOnHost(MAC_ZPOOL, ['list', '-Ho', 'guid']));
}

async function poolsOnLinux(statistics: string): Promise<string[]> {
  const entries = await readdir(statistics, { withFileTypes: true }).catch(ifMissing([]));
  const identify = (name: string): Promise<string> =>
    readFile(join(statistics, name, 'guid'), 'utf8').catch(ifMissing(name));
  const pools = await Promise.all(entries.filter((entry) => entry.isDirectory()).map(({ name }) => identify(name)));
  return pools.map((pool) => pool.trim());
}

/** The pools that the host's own ZFS has imported: by GUID, or by name where an older ZFS publishes none. */
export async function nativePools(statistics = '/proc/spl/kstat/zfs'): Promise<string[]> {
  try {
    return await (system.tools === 'mac' ? poolsOnMac() : poolsOnLinux(statistics));
  } catch (error) {
    const cause = `Poolbar could not check which pools this computer's own ZFS has open: ${messageOf(error)}.`;
    throw new PoolbarError('refused', `${cause} Opening one twice would destroy it, so nothing was opened.`);
  }
}
