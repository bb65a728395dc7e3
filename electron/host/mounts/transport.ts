import { relative } from 'node:path';
import { isWithin } from '../../common/text';
import type { TransportName } from '../../contract/state';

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
  /** A folder's source in the mount table, or null if this transport can't reach it. */
  sourceOf(guestPath: string): string | null;
  mount(mount: HostMount): Promise<HostMount>;
  unmount(mount: HostMount, force: boolean): Promise<void>;
}

/** The server's name for a guest folder. Null outside the mount root. */
export const exportOf = (mountRoot: string, guestPath: string): string | null =>
  isWithin(guestPath, mountRoot) ? `/${relative(mountRoot, guestPath)}` : null;
