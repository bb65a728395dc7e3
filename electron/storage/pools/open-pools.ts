import { relative, resolve } from 'node:path';
import { messageOf, PoolbarError } from '../../common/errors';
import type { PoolStatus } from '../../contract/state';
import { isWithin } from '../../common/text';
import { leavesOf } from '../../common/vdevs';
import { LIST_IMPORT_OPTIONS, parseImportOptions } from '../../zfs/datasets';
import { inodeOf } from '../devices/candidates';
import { mountPool } from '../commands/dataset-mounts';
import type { KnownPool, Member } from './known-pools';
import { locate } from '../devices/locate';
import type { Storage } from '../storage';
import { flushToDrive } from '../../host/files';
import { onMac } from '../../host/run';
import { causeOfSuspension } from './reconnecting';

/** Keeps the list of known pools true, opens them at the start, and closes them at the end. */
export class OpenPools {
  restored = false;
  /** Why a known pool could not be opened, by GUID. */
  readonly away = new Map<string, string>();
  private imported = new Set<string>();
  private closing = false;

  constructor(private readonly storage: Storage) {}

  /** Records the pools that are imported now. One that the user exported stays closed at the next start. */
  async remember(pools: PoolStatus[]): Promise<void> {
    const { known, zfs, mountRoot } = this.storage;
    for (const pool of pools)
      if (pool.health === 'SUSPENDED') pool.explanation = await causeOfSuspension(this.storage, pool);
    const isNew = pools.some(({ guid }) => !this.imported.has(guid));
    const options = isNew ? parseImportOptions(await zfs.run(LIST_IMPORT_OPTIONS)) : undefined;
    for (const { guid, name, vdevs } of pools) {
      const earlier = known.find(guid);
      const live = options?.get(guid);
      const altroot = live?.altroot ?? resolve(mountRoot, earlier?.altroot ?? '');
      known.remember({
        guid,
        name,
        open: true,
        readOnly: live?.readOnly ?? earlier?.readOnly ?? false,
        altroot: isWithin(altroot, mountRoot) ? relative(mountRoot, altroot) : altroot,
        asRoot: earlier?.asRoot ?? false,
        members: leavesOf(vdevs).map((leaf) => this.memberOf(leaf, earlier)),
      });
      this.away.delete(guid);
    }
    const now = new Set(pools.map(({ guid }) => guid));
    if (!this.closing) for (const guid of this.imported) if (!now.has(guid)) known.update(guid, { open: false });
    this.imported = now;
  }

  /** Opens every known pool that is not open yet. One that is away blocks none of the others. */
  async restore(): Promise<void> {
    const { known, devices, commands } = this.storage;
    await devices.settle();
    const closed = known.all.filter(({ open, guid }) => open && !this.imported.has(guid));
    await Promise.all(closed.map((pool) => this.reopen(pool)));
    this.restored = true;
    await commands.settle('mounts');
  }

  /** Opens a pool that should be open, or notes why it is away. */
  async reopen(pool: KnownPool): Promise<void> {
    try {
      await this.mountQuietly(await this.open(pool));
    } catch (error) {
      this.away.set(pool.guid, messageOf(error));
    }
  }

  /** Imports a known pool and loads its key files, but mounts nothing. Returns its name. */
  async open(pool: KnownPool): Promise<string> {
    const { devices, commands, zfs, known, mountRoot } = this.storage;
    const found = [...(await locate(devices.candidates, pool.members)).values()];
    if (found.length === 0) {
      const paths = pool.members.map(({ path }) => path).join(', ');
      throw new PoolbarError('missing', `None of the devices of ${pool.name} is here. It was last on ${paths}.`);
    }
    await commands.must([
      ...['zpool', 'import', '-N', '-R', resolve(mountRoot, pool.altroot)],
      ...(pool.readOnly ? ['-o', 'readonly=on'] : []),
      ...found.flatMap(({ path }) => ['-d', path]),
      pool.guid,
    ]);
    // The pool is open from here on. A key that fails shows on its dataset.
    const name = known.find(pool.guid)?.name ?? pool.name;
    for (const dataset of await zfs.datasets(name).catch(() => [])) {
      if (dataset.keyLocation.startsWith('file://'))
        await commands.must(['zfs', 'load-key', dataset.name]).catch(() => '');
    }
    return name;
  }

  private async mountQuietly(pool: string): Promise<void> {
    await this.storage.commands.capture((caller) => mountPool(this.storage, caller, pool)).catch(() => '');
  }

  forget(guid: string): void {
    this.away.delete(guid);
    this.storage.known.update(guid, { open: false });
    this.storage.changed();
  }

  /** Unmounts, then exports. Unless forced, it changes nothing when a folder is in use. */
  async closeAll(force: boolean): Promise<void> {
    const { mounts, devices, guest } = this.storage;
    if (!force) for (const { name } of devices.pools) await this.checkNotSuspended(name);
    const restore = await mounts
      .withdraw(() => true, force)
      .catch(async (error) => {
        await mounts.reconcile();
        throw error;
      });
    this.closing = true;
    await devices.settle();
    await this.storage.letGo();
    // In the reverse of the order they were mounted in. ZFS goes by path, and trips over a covered mount.
    if (devices.pools.every(({ health }) => health !== 'SUSPENDED'))
      await guest.run(['/usr/bin/umount', '-a', '-t', 'zfs']);
    const failures: string[] = [];
    for (const { name, health } of devices.pools) {
      // Exporting a suspended pool would wait forever. What it acknowledged is on its devices already.
      if (health === 'SUSPENDED') continue;
      const { status, stderr } = await guest.run(['zpool', 'export', ...(force ? ['-f'] : []), name]);
      if (status !== 0) failures.push(stderr.trim());
    }
    if (failures.length > 0) await this.sync();
    await devices.settle();
    if (failures.length === 0 || force) return;
    this.closing = false;
    restore();
    for (const { name } of devices.pools) await this.mountQuietly(name);
    await this.restore();
    throw new PoolbarError('busy', 'A pool is still in use, so Poolbar keeps running.', failures.join('\n'));
  }

  /** Puts all that was written on the devices. */
  async sync(): Promise<void> {
    const { devices, guest } = this.storage;
    const names = devices.pools.filter(({ health }) => health !== 'SUSPENDED').map(({ name }) => name);
    if (names.length > 0) await guest.run(['zpool', 'sync', ...names]);
    for (const { path, isDevice } of onMac ? devices.disks.all : [])
      if (!isDevice) await flushToDrive(path).catch(() => undefined);
  }

  /** ZFS would wait for ever to close a suspended pool, and hold up every other pool meanwhile. */
  async checkNotSuspended(name: string): Promise<void> {
    const { stdout } = await this.storage.guest.run(['busybox', 'cat', `/proc/spl/kstat/zfs/${name}/state`]);
    if (stdout.trim() !== 'SUSPENDED') return;
    const advice = `Resume it with "zpool clear ${name}", or give up what it has not written with "poolbar stop --force".`;
    throw new PoolbarError('refused', `${name} is suspended, so it can't be closed. ${advice}`);
  }

  private memberOf(leaf: ReturnType<typeof leavesOf>[number], earlier: KnownPool | undefined): Member {
    const { guid, type } = leaf;
    const disk = this.storage.devices.behind(leaf.path)?.disk;
    // The newest name is the true one: a device that moved is also shown at its old path.
    const path = disk?.links.at(-1)?.path;
    if (disk && path) return { guid, path, isFileVdev: type === 'file', inode: inodeOf(disk) };
    const unseen = { guid, path: leaf.path, isFileVdev: type === 'file', inode: null };
    return earlier?.members.find((member) => member.guid === guid) ?? unseen;
  }
}
