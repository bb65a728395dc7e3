import { poolOf } from '../../../common/text';
import type { Helper } from '../../helper/client';
import { exportOf, type HostMount, type Transport } from '../transport';
import { mountExport } from './linux';

/** Linux's NFSv4 client, through the helper. */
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
    const exported = this.port === null ? null : exportOf(this.mountRoot, guestPath);
    return exported && `127.0.0.1:${exported}`;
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
