import { randomBytes } from 'node:crypto';
import { mkdir, rmdir } from 'node:fs/promises';
import { join } from 'node:path';
import { until, withinOrNull } from '../../common/async';
import { unescapeOctal } from '../../common/bytes';
import { PoolbarError } from '../../common/errors';
import { TASK_MOUNT_PREFIX } from '../../common/staged-names';
import { lines } from '../../common/text';
import { datasetOf, poolOf } from '../../common/zfs-names';
import { checkSupports } from '../../compatibility/guests';
import { physicalPath } from '../../host/files/paths';
import { runFolder } from '../../platform/locations';
import { passOver } from '../../platform/log';
import type { Zfs } from '../zfs';
import type { HostMounts } from './host-mounts';
import type { WantedMount } from './mount-changes';

/** A task that was just cancelled needs a moment to let go. */
const PATIENCE_MS = 8000;

/** The helper is left out, since it refuses a dataset whose mount point is not `legacy`. */
const MOUNT = 'mkdir -p "$2" && mount -i -t zfs -o "$0" "$1" "$2"';
/** The file server ends a moment after the host's mount, and holds the dataset until then. */
const UNMOUNT = `for try in $(seq 50); do umount "$0" 2>/dev/null && break; sleep 0.1; done
  ! mountpoint -q "$0" || umount -l "$0"; rmdir "$0"`;

/** Makes a folder for a task's mounts, which only the user can enter. */
export async function folderForTask(name: string): Promise<string> {
  const folder = join(runFolder(), 'tasks', name);
  await mkdir(folder, { recursive: true, mode: 0o700 });
  return physicalPath(folder);
}

interface Options {
  zfs: Zfs;
  /** The host's side, with a record of its own. */
  host: HostMounts;
  root: string;
  /** Tells the NFS server what it is to serve, or to let go of. */
  publish(): Promise<void>;
  flush(): Promise<void>;
}

/**
 * Shows one snapshot or staged dataset to a program of ours, at a path that it chooses. There the program acts as root,
 * and files have ZFS's own numbers. The dataset need not be mounted, and the pool's folder shows nothing of it.
 */
export class TaskMounts {
  /** The mounts that running work uses. Every other one is a leftover. */
  readonly inUse = new Set<WantedMount>();

  constructor(private readonly options: Options) {}

  /** `source` is a snapshot, or a dataset to write to. It throws if the mount did not last as long as the work. */
  async use<T>(source: string, path: string, work: (showsInodes: boolean) => Promise<T>): Promise<T> {
    const { zfs, host, root, publish } = this.options;
    checkSupports(zfs, 'task mounts');
    const guestPath = join(root, TASK_MOUNT_PREFIX + randomBytes(4).toString('hex'));
    const mount = { dataset: datasetOf(source), path, guestPath };
    this.inUse.add(mount);
    try {
      await zfs.run(['sh', '-c', MOUNT, source.includes('@') ? 'ro' : 'rw', source, guestPath]);
      await publish();
      await host.mount(mount, []);
      // sshfs has neither ZFS's numbers nor the time of a file's last change.
      const { transport, server } = host.active.find((each) => each.guestPath === guestPath) ?? {};
      const result = await work(transport === 'nfs' || server !== undefined);
      const isBroken = (await host.broken()).some((each) => each.guestPath === guestPath);
      if (this.inUse.has(mount) && !isBroken) return result;
      throw new PoolbarError('interrupted', `${mount.dataset} was taken away while it was in use. Try again.`);
    } finally {
      this.inUse.delete(mount);
      await this.remove(guestPath).catch(passOver(`Unmounting ${source}`));
    }
  }

  /** Shows a dataset at the path `place` below a new folder, which `work` is given. */
  async useBelow<T>(dataset: string, place: string, work: (folder: string) => Promise<T>): Promise<T> {
    const folder = await folderForTask(randomBytes(8).toString('hex'));
    const remove = (): Promise<void> => rmdir(folder).catch(passOver(`Removing ${folder}`));
    return this.use(dataset, join(folder, place), () => work(folder)).finally(remove);
  }

  /** Lets a pool be closed. Unless forced, it refuses while a task reads or fills one of its datasets. */
  async withdraw(isClosing: (pool: string) => boolean, force: boolean): Promise<void> {
    const inTheWay = (): WantedMount[] => [...this.inUse].filter(({ dataset }) => isClosing(poolOf(dataset)));
    if (!force) await until(() => inTheWay().length === 0, PATIENCE_MS);
    for (const mount of inTheWay()) {
      if (!force) throw new PoolbarError('busy', `${poolOf(mount.dataset)} is busy with a backup or a recovery.`);
      this.inUse.delete(mount);
      await withinOrNull(
        PATIENCE_MS,
        this.remove(mount.guestPath, true).catch(passOver(`Unmounting ${mount.dataset}`)),
      );
    }
  }

  /** Removes what a killed service or guest has left. Call it before any work begins. */
  async sweep(isGuestAdopted: boolean): Promise<void> {
    const { zfs, host } = this.options;
    const table = isGuestAdopted ? await zfs.run(['busybox', 'cat', '/proc/self/mounts']) : '';
    const inGuest = lines(table).map((line) => unescapeOctal(line.split(' ')[1] ?? '', 3));
    const all = new Set([...host.active.map(({ guestPath }) => guestPath), ...inGuest]);
    for (const guestPath of [...all].filter((path) => path.includes(`/${TASK_MOUNT_PREFIX}`)))
      await this.remove(guestPath, true).catch(passOver(`Unmounting ${guestPath}`));
  }

  private async remove(guestPath: string, force = false): Promise<void> {
    const { zfs, host, flush } = this.options;
    for (const mount of host.active.filter((each) => each.guestPath === guestPath))
      await host.unmount(mount, force).catch(() => host.unmount(mount, true));
    await flush();
    await zfs.run(['sh', '-c', `[ -d "$0" ] || exit 0; ${UNMOUNT}`, guestPath]);
  }
}
