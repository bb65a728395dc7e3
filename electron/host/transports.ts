import { relative } from 'node:path';
import { isWithin, poolOf } from '../common/text';
import type { TransportName } from '../contract/state';
import type { Helper } from './helper';
import { mountExport } from './nfs-client';

export interface HostMount {
  dataset: string;
  path: string;
  guestPath: string;
  /** How it shows in the host's mount table. */
  source: string;
  /** The process that serves it on the host, if there is one. */
  pid: number | null;
  /** The name of its file server in the guest, if it has one. */
  server?: string;
}

/** One way to show a guest folder on the host. */
export interface Transport {
  readonly name: TransportName;
  /** How long the host may go on showing what it saw before. */
  readonly cacheMilliseconds: number;
  /** Null when this transport can't reach the folder. */
  sourceOf(guestPath: string): string | null;
  mount(mount: HostMount): Promise<HostMount>;
  unmount(mount: HostMount, force: boolean): Promise<void>;
}

/** The kernel's NFSv4 client, through the helper. */
export class NfsTransport implements Transport {
  readonly name = 'nfs';
  /** The helper's actimeo. */
  readonly cacheMilliseconds = 1000;

  constructor(
    private readonly helper: Helper,
    private readonly mountRoot: string,
    /** Null when NFS is not in use. It can still unmount what an earlier run left. */
    private readonly port: number | null,
  ) {}

  sourceOf(guestPath: string): string | null {
    if (this.port === null || !isWithin(guestPath, this.mountRoot)) return null;
    return `127.0.0.1:/${relative(this.mountRoot, guestPath)}`;
  }

  async mount(mount: HostMount): Promise<HostMount> {
    const exported = mount.source.replace('127.0.0.1:', '');
    await mountExport(this.helper, this.port ?? 0, poolOf(mount.dataset), { exported, path: mount.path });
    return mount;
  }

  unmount({ path }: HostMount, force: boolean): Promise<void> {
    return this.helper.run('unmount', path, force ? 'force' : 'gently');
  }
}
