import { mkdir } from 'node:fs/promises';
import { messageOf, PoolbarError } from '../../common/errors';
import { poolOf } from '../../common/zfs-names';
import { explained } from '../../host/files/errors';
import { physicalPath } from '../../host/files/paths';
import type { Helper } from '../../host/helper/client';
import { mountAbilities } from '../../host/mounts/choose-method';
import { checkMountFolder } from '../../host/mounts/folders';
import { mountOtherServer, unmountNfs } from '../../host/mounts/nfs/other-mounts';
import { readMountTable } from '../../host/mounts/table';
import type { Report } from '../../platform/state-file';
import { mountDataset, unmountDataset } from '../../storage/pools/dataset-mounts';
import { mountVolume } from '../../storage/volumes/mounts';
import { writeUnits, type UnitsNeeds } from '../units';
import type { HandlersOf, StorageAccess } from './handler';

interface Needs extends UnitsNeeds {
  access: StorageAccess;
  helper: Helper;
  report: Report;
}

export const mountHandlers = ({
  access,
  helper,
  report,
  ...units
}: Needs): HandlersOf<`${'mount' | 'units'}.${string}`> => ({
  async 'mount.dataset'({ dataset, folder, asRoot }) {
    const storage = await access.started();
    const pool = storage.devices.pools.find(({ name }) => name === poolOf(dataset));
    if (pool && asRoot !== undefined) storage.known.update(pool.guid, { asRoot });
    if (dataset.includes('@') || (await storage.zfs.catalog.datasets(dataset))[0]?.type === 'volume') {
      const { path, notes } = await mountVolume(storage, { volume: dataset, folder });
      for (const note of notes) report(note);
      return path;
    }
    return mountDataset(storage, dataset, folder);
  },

  async 'mount.server'({ port, pool, folder }) {
    const path = await physicalPath(folder);
    await checkMountFolder(path);
    await explained(folder, mkdir(folder, { recursive: true }));
    try {
      await mountOtherServer(helper, port, { exported: `/${pool}`, path });
    } catch (error) {
      if ((await mountAbilities(true)).nfsClient) throw error;
      const cause = 'This system can’t mount NFS: its kernel has no NFS client, or it may not mount at all.';
      throw new PoolbarError('mount', `${pool} was not mounted. ${cause}`, messageOf(error));
    }
  },

  async 'mount.remove'({ target, force = false }) {
    const path = target.startsWith('/') ? await physicalPath(target) : target;
    const isNfs = (await readMountTable()).some(
      (entry) => entry.path === path && entry.source.startsWith('127.0.0.1:'),
    );
    const storage = await access.ifUp();
    if (isNfs && !storage?.mounts.host.active.some((mount) => mount.path === path)) {
      return unmountNfs(helper, path, force);
    }
    if (!storage) throw new PoolbarError('missing', `${target} is not mounted.`);
    return unmountDataset(storage, path, force);
  },

  async 'units.write'({ folder }) {
    const storage = await access.ifUp();
    if (storage) await units.unitCache.update(storage);
    return writeUnits(units, folder);
  },
});
