import { exportOf, type HostMount, type Transport } from '../transport';

/** What differs between the NFS clients of Linux and of a Mac. `exported` is the server's name for a folder. */
export interface NfsClient {
  /** How such a mount shows in the host's mount table. */
  sourceOf(exported: string): string;
  /** Returns the source that the mount really has. */
  mount(exported: string, mount: HostMount): Promise<string>;
  unmount(path: string, force: boolean): Promise<void>;
}

/** Shows a guest folder through the host's NFSv4 client. */
export class NfsTransport implements Transport {
  readonly name = 'nfs';
  /** The actimeo that both clients are given. */
  readonly cacheMilliseconds = 1000;

  constructor(
    private readonly client: NfsClient,
    /** The folder that the server exports. Null when NFS is not in use: it can still unmount what an earlier run left. */
    private readonly mountRoot: string | null,
  ) {}

  sourceOf(guestPath: string): string | null {
    const exported = this.exportOf(guestPath);
    return exported && this.client.sourceOf(exported);
  }

  async mount(mount: HostMount): Promise<HostMount> {
    return { ...mount, source: await this.client.mount(this.exportOf(mount.guestPath) ?? '', mount) };
  }

  unmount({ path }: HostMount, force: boolean): Promise<void> {
    return this.client.unmount(path, force);
  }

  private exportOf(guestPath: string): string | null {
    return this.mountRoot === null ? null : exportOf(this.mountRoot, guestPath);
  }
}
