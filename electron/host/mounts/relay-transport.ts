import { closeSync, openSync } from 'node:fs';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { imageFolder } from '../../platform/installation';
import type { Helper } from '../helper/client';
import { findFusermount, startFuseProcess, unmountFuse } from './fuse-process';
import type { HostMount, Transport } from './transport';

/** A file server that waits in the guest, and how to reach it. */
export interface ServedFolder {
  server: string;
  socket: Socket;
  /** The descriptor of the shared memory, and where the server's units lie in it. */
  memory: number;
  unitOffsets: number[];
  maxTransfer: number;
}

export interface RelayOptions {
  source: string;
  log: string;
  /** The helper, if it can mount FUSE. Only then can other local users enter. */
  helper: Helper | null;
  serve(guestPath: string, isShared: boolean): Promise<ServedFolder>;
}

/** The host kernel's own FUSE requests, passed to the guest by vm-assets/programs/host/relay. */
export class RelayTransport implements Transport {
  readonly name = 'fuse';
  /** The guest tells the host what to forget. */
  readonly cacheMilliseconds = 0;
  readonly unmount = unmountFuse;

  constructor(private readonly options: RelayOptions) {}

  sourceOf(): string {
    return this.options.source;
  }

  async mount(mount: HostMount): Promise<HostMount> {
    const { helper, serve } = this.options;
    const served = await serve(mount.guestPath, helper !== null);
    try {
      const pid = await (helper ? this.mountForAll(mount, served, helper) : this.mountForUser(mount, served));
      return { ...mount, pid, server: served.server };
    } finally {
      served.socket.destroy();
    }
  }

  private async mountForAll(mount: HostMount, served: ServedFolder, helper: Helper): Promise<number | null> {
    const device = openSync('/dev/fuse', 'r+');
    try {
      await helper.mountFuse(device, mount.source, served.maxTransfer, mount.path);
      return await this.startRelay(mount, served, [], [device]);
    } finally {
      closeSync(device);
    }
  }

  private mountForUser(mount: HostMount, served: ServedFolder): Promise<number | null> {
    const options = `nosuid,nodev,subtype=poolbar,fsname=${mount.source},max_read=${served.maxTransfer}`;
    return this.startRelay(mount, served, [findFusermount() ?? 'fusermount3', options, mount.path], []);
  }

  private startRelay(
    mount: HostMount,
    served: ServedFolder,
    args: string[],
    devices: number[],
  ): Promise<number | null> {
    return startFuseProcess(mount, {
      program: join(imageFolder(), 'poolbar-relay'),
      args: [`${served.maxTransfer}`, served.unitOffsets.join(), ...args],
      stdio: ['ignore', 'ignore', 'log', served.socket, served.memory, ...devices],
      log: this.options.log,
    });
  }
}
