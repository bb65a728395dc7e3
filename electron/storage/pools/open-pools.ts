import { resolve } from 'node:path';
import { describeError, messageOf, PoolbarError } from '../../common/errors';
import { describeAbsence } from '../../common/pools/absence';
import { isWorking, leavesOf } from '../../common/pools/vdevs';
import { log, passOver } from '../../platform/log';
import type { Report } from '../../platform/state-file';
import type { Guest } from '../../vm/guest';
import { ANY_FAILURE } from '../../vm/process';
import type { HostView } from '../commands/host-view';
import { runCaptured } from '../commands/invocation';
import { mountPool, type MountPoolNeeds } from '../commands/mount-pool';
import type { Devices, Lease } from '../devices/devices';
import { locate } from '../devices/locate';
import type { LostFiles } from '../devices/lost-files';
import type { KnownPool, KnownPools } from './known-pools';
import type { PoolCommands } from './pool-commands';
import type { Register } from './register';
import { syncPools } from './sync';

export interface OpenPoolsNeeds extends MountPoolNeeds {
  guest: Guest;
  devices: Devices;
  known: KnownPools;
  register: Register;
  commands: PoolCommands;
  hostView: HostView;
  report: Report;
  lostFiles: LostFiles;
}

/** Opens the known pools at the start, and closes them at the end. */
export class OpenPools {
  constructor(private readonly needs: OpenPoolsNeeds) {}

  /** Reads the pools, records them, and detaches the disks that none of them uses. */
  async reconcile(ended?: Lease): Promise<void> {
    const { devices, register, report } = this.needs;
    for (const problem of await devices.reconcile(ended)) report(problem);
    await this.needs.lostFiles.look();
    register.record();
  }

  /** Opens every known pool that is not open yet. One that is away blocks none of the others. */
  async restore(): Promise<void> {
    const { known, devices, mounts, hostView } = this.needs;
    await this.reconcile();
    const closed = known.all.filter((pool) => pool.open && !devices.pools.some(({ guid }) => guid === pool.guid));
    await Promise.all(closed.map((pool) => this.reopen(pool)));
    mounts.beginFollowing();
    await hostView.update('mounts');
  }

  /** Opens a pool that should be open, or notes why it is away. */
  async reopen(pool: KnownPool): Promise<void> {
    try {
      const name = await this.open(pool);
      await this.mountWhatCanBe(name);
      this.tellIfDegraded(name);
    } catch (error) {
      log(`${pool.name} could not be opened: ${describeError(error)}`);
      this.needs.register.away.set(pool.guid, messageOf(error));
    }
  }

  /** Opens a pool that was ejected, and returns its name. */
  async openAgain(guid: string): Promise<string> {
    const { known, devices, hostView } = this.needs;
    const pool = known.find(guid);
    if (!pool) throw new PoolbarError('missing', 'Poolbar no longer knows that pool. Open it from its files or disks.');
    const open = devices.pools.find((each) => each.guid === pool.guid);
    if (open) return open.name;
    const name = await this.open(pool);
    await this.mountWhatCanBe(name);
    await hostView.update('mounts');
    return name;
  }

  /** Imports a known pool and loads its key files, but mounts nothing. Returns its name. */
  async open(pool: KnownPool, temporaryName?: string): Promise<string> {
    const { devices, commands, zfs, known, mounts } = this.needs;
    const found = [...(await locate(devices.candidates, pool.members)).values()];
    if (found.length === 0) {
      const paths = pool.members.map(({ path }) => path);
      throw new PoolbarError('missing', describeAbsence(pool.name, paths));
    }
    // A temporary name is not in the labels, and neither is one that a read-only pool was given.
    const isStoredName = found.every(({ labels }) =>
      labels.every(({ poolGuid, poolName }) => poolGuid !== pool.guid || poolName === pool.name),
    );
    const nameToGive = temporaryName ?? (isStoredName ? undefined : pool.name);
    await commands.run([
      ...['zpool', 'import', '-N', '-R', resolve(mounts.root, pool.altroot)],
      // Force harms nothing where nothing is written.
      ...(pool.readOnly ? ['-o', 'readonly=on', '-f'] : []),
      ...found.flatMap(({ path }) => ['-d', path]),
      ...(nameToGive ? ['-t', pool.guid, nameToGive] : [pool.guid]),
    ]);
    // The pool is open from here on. A key that fails shows on its dataset.
    const name = known.find(pool.guid)?.name ?? pool.name;
    const datasets = await zfs.catalog.datasets(name).catch(passOver(`Listing the datasets of ${name}`, []));
    for (const dataset of datasets.filter(({ keyLocation }) => keyLocation.startsWith('file://'))) {
      await commands.run(['zfs', 'load-key', dataset.name]).catch(passOver(`Loading the key of ${dataset.name}`));
    }
    return name;
  }

  forget(guid: string): void {
    const { register, hostView } = this.needs;
    register.forget(guid);
    hostView.announceChange();
  }

  /** Saves the lost files of one pool, or of all. */
  async saveLostFiles(pool?: string, folder?: string): Promise<void> {
    for (const sentence of await this.needs.lostFiles.save(({ name }) => name === (pool ?? name), folder))
      this.needs.report(sentence);
    this.needs.register.record();
  }

  /** Unmounts, then exports. Unless forced, it changes nothing when a folder is in use. */
  async closeAll(force: boolean): Promise<void> {
    const { mounts, devices, zfs, register } = this.needs;
    if (!force) for (const { name } of devices.pools) await zfs.checkNotSuspended(name);
    if (!force) await this.saveLostFiles();
    const restoreMounts = await mounts
      .withdraw(() => true, force)
      .catch(async (error) => {
        await mounts.reconcile();
        throw error;
      });
    await this.reconcile();
    register.closing = true;
    const failures = await this.exportAll(force);
    if (failures.length > 0) await syncPools(this.needs).catch(passOver('Syncing the pools that stayed open'));
    await this.reconcile();
    if (failures.length === 0 || force) return;

    register.closing = false;
    restoreMounts();
    for (const { name } of devices.pools) await this.mountWhatCanBe(name);
    await this.restore();
    throw new PoolbarError('busy', 'A pool is still in use, so Poolbar keeps running.', failures.join('\n'));
  }

  /** Returns ZFS's complaints. */
  private async exportAll(force: boolean): Promise<string[]> {
    const { mounts, devices, zfs } = this.needs;
    await mounts.releaseDatasets();
    // Exporting a suspended pool would wait forever. What it acknowledged is on its devices already.
    const answering = devices.pools.filter(({ health }) => health !== 'SUSPENDED');
    if (answering.length === devices.pools.length) {
      // In the reverse of the order they were mounted in. ZFS goes by path, and trips over a covered mount.
      await zfs.run(['/usr/bin/umount', '-a', '-t', 'zfs']).catch(passOver('Unmounting in the guest'));
    }
    const failures: string[] = [];
    for (const { name } of answering) {
      const { status, stderr } = await zfs.attempt(['zpool', 'export', ...(force ? ['-f'] : []), name], ANY_FAILURE);
      if (status !== 0) failures.push(stderr.trim());
    }
    for (const failure of failures) log(failure);
    return failures;
  }

  private tellIfDegraded(name: string): void {
    const { devices, report } = this.needs;
    const pool = devices.pools.find((each) => each.name === name && each.health === 'DEGRADED');
    const missing = leavesOf(pool?.vdevs ?? []).filter((leaf) => !isWorking(leaf) && leaf.state !== 'OFFLINE');
    if (missing.length === 0) return;
    const isOver = (): boolean =>
      !devices.leaves.some((leaf) => !isWorking(leaf) && missing.some(({ guid }) => guid === leaf.guid));
    report(`${name} opened without ${missing.map(({ path }) => path).join(' and ')}, so it is less protected.`, isOver);
  }

  private async mountWhatCanBe(pool: string): Promise<void> {
    const mounting = runCaptured(this.needs.guest, (caller) => mountPool(this.needs, caller, pool));
    await mounting.catch(passOver(`Mounting ${pool}`));
  }
}
