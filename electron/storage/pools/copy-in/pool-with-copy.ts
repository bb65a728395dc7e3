import { stat } from 'node:fs/promises';
import { ifMissing, messageOf, PoolbarError, toFailure } from '../../../common/errors';
import { formatSize } from '../../../common/format';
import { usableBytes } from '../../../common/pools/layouts';
import { lines } from '../../../common/text';
import type { ActionOf, NewDevice } from '../../../contract/actions';
import { passOver } from '../../../platform/log';
import type { Devices } from '../../devices/devices';
import { withNewDevices } from '../../devices/new-devices';
import type { PoolCommands } from '../pool-commands';
import { copyIn, type CopyInNeeds, type CopyProgress } from './copy-in';
import { measureCopy } from './copy-size';

interface Needs extends CopyInNeeds {
  devices: Devices;
  commands: Pick<PoolCommands, 'run'>;
}

/** The size that a new file will have. A disk's is left to the check of the pool itself. */
async function plannedSize({ path, size = 0 }: NewDevice): Promise<number> {
  const stats = await stat(path).catch(ifMissing(null));
  return stats && !stats.isFile() ? Infinity : Math.max(size, stats?.size ?? 0);
}

/** Destroys a pool that was just made, unless someone has put something into it meanwhile. Says whether it did. */
async function destroyIfEmpty({ zfs, mounts, commands }: Needs, pool: string): Promise<boolean> {
  const folder = mounts.inGuest.find(({ dataset }) => dataset === pool)?.path;
  if (folder && (await zfs.run(['ls', '-A', folder])) !== '') return false;
  if (lines(await zfs.run(['zfs', 'list', '-Hrt', 'all', '-o', 'name', pool])).length > 1) return false;
  await commands.run(['zpool', 'destroy', pool]);
  return true;
}

/** Makes a pool with `create`, and copies files into it. If they don't arrive, no empty pool stays to block a retry. */
export async function createPoolWithCopy(
  needs: Needs,
  { pool, layout, devices, copyIn: paths = [] }: ActionOf<'createPool'>,
  create: () => Promise<unknown>,
  progress: CopyProgress,
): Promise<void> {
  const { needed } = await measureCopy(needs, { paths }, progress.signal);
  const room = usableBytes(layout, await Promise.all(devices.map(plannedSize)));
  if (room > 0 && needed > room) {
    const sizes = `The copy needs ${formatSize(needed)}, and the pool would hold about ${formatSize(room)}.`;
    throw new PoolbarError('limit', `${sizes} Make it larger.`);
  }
  await withNewDevices(needs.devices, devices, async () => {
    await create();
    await copyIn(needs, pool, paths, progress).catch(async (error) => {
      const isUndone = await destroyIfEmpty(needs, pool).catch(passOver(`Removing the empty pool ${pool}`, false));
      const outcome = isUndone
        ? 'The new pool was removed again.'
        : `${pool} stays; drop the files on it to try again.`;
      const { code, detail } = toFailure(error);
      throw new PoolbarError(code, `${messageOf(error)} ${outcome}`, detail);
    });
  });
}
