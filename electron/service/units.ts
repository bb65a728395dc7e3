import { mkdir, readdir, readFile, rm, symlink, writeFile } from 'node:fs/promises';
import { userInfo } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { z } from 'zod';
import { PoolbarError } from '../common/errors';
import { poolOf } from '../common/zfs-names';
import { explained } from '../host/files/errors';
import { surestNfsVersion } from '../host/mounts/nfs/linux';
import { imageFolder, poolbarCommand } from '../platform/installation';
import { cacheFolder, stateFolder } from '../platform/locations';
import { StateFile, type Report } from '../platform/state-file';
import { GONE_OR_OTHER_TYPE, listEach } from '../storage/catalog/listings';
import type { Devices } from '../storage/devices/devices';
import type { Mounts } from '../storage/mounts/mounts';
import { freePort } from '../storage/mounts/nfs/server';
import type { KnownPools } from '../storage/pools/known-pools';
import type { Zfs } from '../storage/zfs';
import { changedTrees, type Changed } from '../zfs/changes';
import { generateUnits, listForUnits, withTreesReplaced } from '../zfs/units';
import type { Configuration } from './configuration';

const HEADER = '# Written by "poolbar units". Run it again instead of editing this.\n';
const listings = z.object({ mountRoot: z.string(), pools: z.record(z.string(), z.string()) });

export interface UnitCacheNeeds {
  zfs: Zfs;
  devices: Devices;
  mounts: Mounts;
}

/** Each pool's datasets as last listed, so that units can be written while the VM is down. */
export class UnitCache {
  constructor(private readonly report: Report) {}

  open(): StateFile<z.infer<typeof listings>> {
    return new StateFile(join(stateFolder(), 'datasets.json'), listings, { mountRoot: '', pools: {} }, this.report);
  }

  /** Lists what has changed again, which by default is everything. */
  async update({ devices, zfs, mounts }: UnitCacheNeeds, changed: Changed = null): Promise<void> {
    const stored = ({ value }: StateFile<z.infer<typeof listings>>): Record<string, string> =>
      value.mountRoot === mounts.root ? value.pools : {};
    const earlier = stored(this.open());
    const read: Record<string, string> = {};
    for (const { guid, name } of devices.pools.filter(({ health }) => health !== 'SUSPENDED')) {
      const listing = earlier[guid];
      if (!changed || !listing) read[guid] = await zfs.run(listForUnits(name));
      else {
        const trees = changedTrees(changed).filter((tree) => poolOf(tree) === name);
        const fresh = await listEach(zfs, trees, (some) => listForUnits(...some), GONE_OR_OTHER_TYPE);
        read[guid] = withTreesReplaced(listing, trees, fresh);
      }
    }
    const cache = this.open();
    cache.write({ mountRoot: mounts.root, pools: { ...stored(cache), ...read } });
  }
}

export interface UnitsNeeds {
  known: KnownPools;
  configuration: Configuration;
  unitCache: UnitCache;
}

/** What an earlier run wrote goes, and nothing else. */
async function removeOurs(folder: string): Promise<void> {
  const entries = await readdir(folder, { recursive: true });
  // Folders and dangling links can't be read, and are not ours.
  const isOurs = async (entry: string): Promise<boolean> =>
    (await readFile(join(folder, entry), 'utf8').catch(() => '')).startsWith(HEADER);
  const ours = await Promise.all(entries.map(isOurs));
  for (const entry of entries.filter((_, at) => ours[at])) await rm(join(folder, entry));
}

/** Needs no VM. Returns warnings. */
export async function writeUnits({ known, configuration, unitCache }: UnitsNeeds, folder: string): Promise<string[]> {
  const { mountRoot, pools } = unitCache.open().value;
  const open = known.all.filter((pool) => pool.open);
  if (!open.some(({ guid }) => pools[guid]))
    throw new PoolbarError('missing', 'No pool is known yet. Create or import one first.');
  const { identity } = configuration;
  const nfsPort = identity.value.nfsPort ?? (await freePort());
  identity.write({ ...identity.value, nfsPort });
  const command = poolbarCommand();
  const { files, links, warnings } = generateUnits(open.map(({ guid }) => pools[guid] ?? '').join(''), {
    ...{ command, mountRoot, nfsPort, user: userInfo().username },
    nfsVersion: await surestNfsVersion(),
    variables: {
      ...{ POOLBAR_STATE_DIR: stateFolder(), POOLBAR_CACHE_DIR: cacheFolder(), POOLBAR_MOUNT_ROOT: mountRoot },
      ...{ POOLBAR_MOUNTS: 'none', VM_NFS_PORT: `${nfsPort}` },
    },
    needs: [
      stateFolder(),
      imageFolder(),
      ...command,
      ...open.flatMap(({ members }) => members.map(({ path }) => path)),
    ].filter((path) => /^\/(?!dev\/)/.test(path)),
  });

  await explained(folder, mkdir(folder, { recursive: true }));
  await removeOurs(folder);
  for (const [name, text] of Object.entries(files))
    await explained(join(folder, name), writeFile(join(folder, name), HEADER + text, { flag: 'wx' }));
  for (const link of links.map((each) => join(folder, each))) {
    await mkdir(dirname(link), { recursive: true });
    await explained(link, symlink(`../${basename(link)}`, link));
  }
  return warnings;
}
