import { protectedFolders } from '../../common/backups/holdings';
import { commandLine } from '../../common/shell';
import { lastSegment } from '../../common/text';
import { disksHolding, listDisks, nodeOf } from '../../host/disks/disks';
import { freeFolders } from '../../host/disks/volumes';
import { rescue } from '../../storage/backups/recovery/rescue';
import { fileFacts } from '../../storage/devices/new-devices';
import { Presence } from '../../storage/devices/presence';
import { lossesOf } from '../../storage/history/destroy-preview';
import { perform } from '../../storage/actions';
import { copyIn } from '../../storage/pools/copy-in/copy-in';
import { measureCopy } from '../../storage/pools/copy-in/copy-size';
import { countHiddenItems } from '../../storage/pools/copy-in/move-into-dataset';
import { findPools, inspectDrop, poolsInFolder } from '../../storage/pools/discovery';
import { inspectDrive, listDrives } from '../../storage/pools/drives';
import { olderSystems, poolTraffic } from '../../storage/pools/pool-details';
import { readProperties } from '../../storage/pools/properties';
import { attachedVolumes, attachVolume, detachVolume } from '../../storage/volumes/attach';
import { exportImage, importImage } from '../../storage/volumes/images';
import { mountVolume } from '../../storage/volumes/mounts';
import { planOf } from '../../zfs/commands/actions';
import { parseDamagedFiles, parseHistory } from '../../zfs/listings';
import type { JobList } from '../jobs/job-list';
import type { Tasks } from '../jobs/tasks';
import type { Readings } from '../readings';
import type { HandlersOf, StorageAccess } from './handler';

interface Needs {
  access: StorageAccess;
  tasks: Tasks;
  readings: Readings;
  jobs: JobList;
}

type PoolRequest =
  | `${'action' | 'dataset' | 'volume' | 'drop' | 'drive' | 'drives' | 'disks' | 'pool' | 'pools' | 'properties'}.${string}`
  | 'file.inspect'
  | 'files.copyIn'
  | 'files.measure';

const presence = new Presence();

/** Pools, their devices and their properties. */
export const poolHandlers = ({
  access: { started, running },
  tasks,
  readings,
  jobs,
}: Needs): HandlersOf<PoolRequest> => ({
  'action.run': (action) =>
    tasks.run({ title: planOf(action).title }, async (task) => {
      // The caller sees the result in the state by the time it gets the answer.
      await perform(await started(), action, task).finally(readings.refresh);
    }),
  'action.preview': async (action) => commandLine(planOf(action).argv),
  'action.losses': async (action) => lossesOf(await started(), action),

  'drop.inspect': async ({ paths }) => inspectDrop(await started(), paths, protectedFolders(jobs.all)),
  'drives.list': async () => listDrives(running()),
  'drive.inspect': async ({ folder }) => inspectDrive(await started(), folder),
  'drive.pools': async ({ folder }) => poolsInFolder(await started(), folder),
  'drive.freeFolders': ({ parent, names }) => freeFolders(parent, names),
  'file.inspect': async ({ path }) => fileFacts((await started()).devices, path),
  async 'disks.list'() {
    const { devices } = await started();
    return (await listDisks()).map((disk) => {
      const nodes = [disk.path, disk.partitionOf ?? ''].map(nodeOf);
      const inPool = devices.disks.all.some(({ path }) => nodes.includes(path));
      return inPool ? { ...disk, refusal: 'is part of an open pool' } : disk;
    });
  },

  'pools.find': async ({ places }) => findPools(await started(), places),
  async 'pool.retry'({ guid }) {
    const { pools, known, register, hostView } = await started();
    const pool = known.find(guid);
    if (pool && register.away.has(guid)) await pools.reopen(pool);
    await hostView.update('mounts');
  },
  'pool.saveFiles': ({ pool, folder }) =>
    tasks.run({ title: `Save the files of ${pool}` }, async () =>
      (await started()).pools.saveLostFiles(pool, folder).finally(readings.refresh),
    ),
  'pool.rescue': ({ pool, dataset }, signal) =>
    tasks.run(
      { title: `Copy ${pool} to ${dataset}`, subject: `rescue ${pool}`, cancellable: true, signal },
      async (task) => rescue(await started(), pool, dataset, task),
    ),
  'dataset.wouldHide': async ({ dataset, folder }) => countHiddenItems(running(), dataset, folder),
  'volume.import': ({ file, volume }, signal) =>
    tasks.run(
      { title: `Import ${lastSegment(file)}`, subject: `volume ${volume}`, cancellable: true, signal },
      async (task) => importImage(await started(), file, volume, task).finally(readings.refresh),
    ),
  'volume.export': ({ volume, file }, signal) =>
    tasks.run({ title: `Export ${volume}`, subject: `volume ${volume}`, cancellable: true, signal }, async (task) =>
      exportImage(await started(), volume, file, task),
    ),
  'volume.mount': async (request) => mountVolume(await started(), request),
  'volume.attach': async ({ volume }) => attachVolume(await started(), volume),
  'volume.detach': async ({ volume, force = false }) => detachVolume(await started(), volume, force),
  'volume.attached': async () => attachedVolumes((await started()).mounts),
  'pool.open': async ({ guid }) => (await started()).pools.openAgain(guid).finally(readings.refresh),
  async 'pool.isHere'({ guid }) {
    const { known, devices } = running();
    const pool = known.find(guid);
    if (!pool) return false;
    return devices.pools.some((open) => open.guid === pool.guid) || presence.isHere(devices.candidates, pool);
  },
  'disks.holding': ({ paths }) => disksHolding(paths),
  'files.copyIn': ({ pool, paths }, signal) =>
    tasks.run({ title: `Copy into ${pool}`, subject: `copy ${pool}`, cancellable: true, signal }, async (task) =>
      copyIn(await started(), pool, paths, task),
    ),
  'files.measure': async (request, signal) => measureCopy(await started(), request, signal),
  'pool.forget': async ({ guid }) => (await started()).pools.forget(guid),
  'pool.history': async ({ pool }) => parseHistory(await running().zfs.run(['zpool', 'history', pool])),
  'pool.damagedFiles': async ({ pool }) => parseDamagedFiles(await running().zfs.run(['zpool', 'status', '-v', pool])),
  'pool.traffic': async ({ pool }) => poolTraffic(running().devices, pool),
  'pool.olderSystems': async () => olderSystems((await started()).guest),
  'properties.list': async ({ scope, target }) => readProperties(running().zfs, scope, target),
});
