import { createHash } from 'node:crypto';
import { createServer, type AddressInfo } from 'node:net';
import { join, relative } from 'node:path';
import { isWithin } from '../../../common/text';
import { poolOf } from '../../../common/zfs-names';
import { isOverSocket } from '../../../host/mounts/nfs/mac';
import { possibleOwners } from '../../../host/owners';
import { passOver } from '../../../platform/log';
import { system } from '../../../platform/system';
import type { Guest } from '../../../vm/guest';
import { exportsFile } from '../../../zfs/exports';
import { topmost, type DatasetMount } from '../../../zfs/mount-table';
import { NfsAddresses } from './addresses';
import { NfsCrossings } from './crossings';
import { MountParents } from './mount-parents';
import { keepRelayRunning } from './relay';
import { serveNfsSocket } from './socket';

export interface NfsOptions {
  port: number;
  /** Listen on every address and accept any source port, as a container's published port needs. */
  open: boolean;
  /** A Mac mounts over the socket, and the port stays closed unless that fails. */
  portOnDemand?: boolean;
}

export interface NfsNeeds extends NfsOptions {
  guest: Guest;
  mountRoot: string;
  socket: string;
  adopted: boolean;
  isAsRoot(pool: string): boolean;
  /** The sources of the NFS mounts that the host has, which may be from before a crash. */
  hostSources(): string[];
}

/** `preferred` if it is free, so that mounts from before a restart find the server again. */
export function freePort(preferred = 0): Promise<number> {
  return new Promise((resolve) => {
    const server = createServer().once('error', () => resolve(freePort()));
    server.listen(preferred, '127.0.0.1', () => {
      const { port } = server.address() as AddressInfo;
      server.close(() => resolve(port));
    });
  });
}

/** The guest's NFSv4 server. */
export class Nfs {
  /** Null while it is closed. */
  openedPort: number | null = null;
  private published = '';
  private started: boolean;
  private hasSocket = false;
  private readonly guest: Guest;
  private readonly addresses: NfsAddresses;
  private readonly crossings: NfsCrossings;
  private readonly mountParents: MountParents;

  constructor(private readonly needs: NfsNeeds) {
    const { guest, mountRoot, port, adopted } = needs;
    this.guest = guest;
    this.started = adopted;
    this.addresses = new NfsAddresses(guest, port);
    this.crossings = new NfsCrossings(guest, mountRoot, port, adopted);
    this.mountParents = new MountParents(guest);
  }

  /** The first call lets clients in. Pools must be mounted by then, or waiting clients are told that their files are gone. */
  async publish(mounts: DatasetMount[], forTasks: readonly { guestPath: string }[] = []): Promise<void> {
    const { guest, mountRoot, open, isAsRoot } = this.needs;
    const roots = topmost(mounts).filter(({ path }) => isWithin(path, mountRoot));
    const volumes = roots
      .filter(({ isVolume }) => isVolume)
      .map(({ dataset, path }) => ({ path, id: createHash('md5').update(dataset).digest('hex') }));
    const asRoot = roots
      .filter(({ dataset, isVolume }) => !isVolume && isAsRoot(poolOf(dataset)))
      .map(({ path }) => path)
      .concat(forTasks.map(({ guestPath }) => guestPath));
    // A Mac's users mount without root, and a reserved port proves nothing there.
    const exports = exportsFile(mountRoot, { anySourcePort: open || system.nfsRoute === 'socket', asRoot, volumes });
    // A pool that is mounted under another name is still served as /<pool>.
    const aliases = roots
      .filter(
        ({ dataset }) =>
          dataset === poolOf(dataset) && !mounts.some(({ path }) => isWithin(path, join(mountRoot, dataset))),
      )
      .flatMap(({ dataset, path }) => [dataset, relative(mountRoot, path)]);
    if (this.published === exports + aliases.join('\0')) return;
    const reclaim = `RECLAIM=${Number(!this.started && this.needs.hostSources().length > 0)}`;
    await guest.run(['busybox', 'env', reclaim, 'serve-nfs', mountRoot, ...aliases], exports);
    if (!this.started) await this.mapOwners().catch(passOver('Telling the NFS server the owners’ names'));
    this.started = true;
    await this.letClientsIn();
    this.published = exports + aliases.join('\0');
  }

  async openPort(): Promise<number> {
    const { guest, open, port } = this.needs;
    if (this.openedPort === null && !(await this.addresses.isForwarded())) {
      await guest.forwardPort(open ? '0.0.0.0' : '127.0.0.1', port, 2049);
    }
    this.openedPort = port;
    return port;
  }

  /** Call it before the host's mounts change. `onHost` are those that it has, and those that it is about to make. */
  async prepareHost(inGuest: DatasetMount[], onHost: readonly DatasetMount[]): Promise<void> {
    if (system.nfsRoute === 'socket') return this.mountParents.reconcile(inGuest);
    // An open port listens at every address.
    if (!this.needs.open) await this.addresses.reconcile(onHost.map(({ dataset }) => poolOf(dataset)));
    await this.crossings.reconcile(inGuest);
  }

  /** The server's caches hold on to every dataset and snapshot that a client saw, which keeps them busy. */
  async flush(): Promise<void> {
    if (this.started) await this.guest.run(['exportfs', '-f']).catch(passOver('Flushing the NFS server’s caches'));
  }

  /**
   * Clients know a file's version by the second of its last change and a counter in memory, which a rollback
   * leaves alone. Dropping the inodes resets the counter, so two versions from one second differ again.
   */
  async announceRollback(): Promise<void> {
    await this.flush();
    if (this.started) await this.guest.run(['busybox', 'sysctl', '-q', 'vm.drop_caches=2']);
  }

  private async mapOwners(): Promise<void> {
    await this.guest.run(['map-owners', ...(await possibleOwners()).flat()]);
  }

  private async serveSocket(): Promise<void> {
    const { guest, socket } = this.needs;
    if (system.nfsRoute === 'socket') return keepRelayRunning(guest, socket);
    // None of this host's own mounts use the socket, so it needs no process of its own.
    const server = await serveNfsSocket(guest, socket);
    void guest.qmp.closed.then(() => server.close());
  }

  private async letClientsIn(): Promise<void> {
    const { portOnDemand, hostSources } = this.needs;
    if (!this.hasSocket) await this.serveSocket();
    this.hasSocket = true;
    if (!portOnDemand || !hostSources().every(isOverSocket)) await this.openPort();
  }
}
