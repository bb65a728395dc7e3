import { basename, join } from 'node:path';

/** What differs between the systems that Poolbar runs on, apart from the kernel's own constants. */
export interface System {
  /** Whose programs list and change mounts, disks, open files and login items. */
  tools: 'linux' | 'mac';
  /** Over the port, root mounts NFS 4.2. Over the private socket, the user mounts NFS 4.0 and needs no helper. */
  nfsRoute: 'port' | 'socket';
  /** Finder spells names decomposed, and the NFS client stores them composed. */
  composesNames: boolean;
  /** A copy keeps extended attributes as `._` files, which pass through NFS 4.0. */
  hasSidecars: boolean;
  /** QEMU shares memory with the guest, which the FUSE relay needs. */
  sharesMemory: boolean;
  /** `fsync` reaches the drive itself. Where it stops at the drive's cache, QEMU gets the flush library. */
  fsyncReachesDrive: boolean;
  /** /proc names each program's open files. */
  hasProc: boolean;
  /** systemd signals every process at a logout, and lets a program delay sleep. */
  hasSystemd: boolean;
}

const LINUX: System = {
  tools: 'linux',
  nfsRoute: 'port',
  composesNames: false,
  hasSidecars: false,
  sharesMemory: true,
  fsyncReachesDrive: true,
  hasProc: true,
  hasSystemd: true,
};

const MAC: System = {
  tools: 'mac',
  nfsRoute: 'socket',
  composesNames: true,
  hasSidecars: true,
  sharesMemory: false,
  fsyncReachesDrive: false,
  hasProc: false,
  hasSystemd: false,
};

/** Tests give Linux the Mac's row by naming a folder with stand-ins for a Mac's programs. */
const standIns = process.env.POOLBAR_MAC_TOOLS;

export const system: System = process.platform === 'darwin' || standIns ? MAC : LINUX;

/** Where a program or library that only a Mac has is found. */
export const macTool = (path: string): string => (standIns ? join(standIns, basename(path)) : path);
