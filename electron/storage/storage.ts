import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Helper } from '../host/helper';
import type { Abilities, MountPlan } from '../host/mount-plan';
import { groupId, userId } from '../host/run';
import { FuseTransport, NfsTransport } from '../host/transports';
import { Disks } from '../vm/disks';
import type { Guest } from '../vm/guest';
import type { DatasetMount } from '../zfs/mount-table';
import { Candidates } from './devices/candidates';
import { Commands } from './commands/commands';
import { Devices } from './devices/devices';
import type { KnownPools } from './pools/known-pools';
import { LentFiles } from './commands/lent-files';
import { Mounts, type MountsOptions } from './mounts/mounts';
import { Nfs, type NfsOptions } from './mounts/nfs';
import { OpenPools } from './pools/open-pools';
import { Ownership } from './mounts/ownership';
import { Readers } from './readers';
import { Zfs } from './zfs';

export interface StorageOptions {
  guest: Guest;
  adopted: boolean;
  plan: MountPlan;
  abilities: Abilities;
  nfs: NfsOptions | null;
  helper: Helper;
  known: KnownPools;
  installId: string;
  runFolder: string;
  logFolder: string;
  onChange(): void;
  onRename(from: string, to: string): void;
}

/** Everything that belongs to one run of the guest. */
export class Storage {
  readonly guest: Guest;
  readonly known: KnownPools;
  readonly mountRoot: string;
  readonly mountsOnHost: boolean;
  readonly changed: () => void;
  readonly renamed: StorageOptions['onRename'];
  readonly zfs: Zfs;
  readonly files: LentFiles;
  readonly ownership: Ownership;
  readonly nfs: Nfs | null;
  readonly devices: Devices;
  readonly mounts: Mounts;
  readonly readers = new Readers();
  readonly commands = new Commands(this);
  readonly pools = new OpenPools(this);

  constructor(options: StorageOptions) {
    const { guest, plan, helper, runFolder, adopted } = options;
    this.guest = guest;
    this.known = options.known;
    this.mountRoot = plan.root;
    this.mountsOnHost = plan.transport !== 'none';
    this.changed = options.onChange;
    this.renamed = options.onRename;
    this.zfs = new Zfs(guest);
    this.files = new LentFiles(guest);
    this.ownership = new Ownership(guest);
    this.nfs = options.nfs && new Nfs(guest, plan.root, options.nfs, adopted);
    const disks = new Disks(guest, runFolder, adopted);
    this.devices = new Devices(disks, this.zfs, new Candidates(helper), (pools) => this.pools.remember(pools));
    this.mounts = new Mounts({
      runFolder,
      helper,
      transports: transportsFor(options),
      automatic: this.mountsOnHost,
      readGuestMounts: () => this.readGuestMounts(),
      isReady: () => this.pools.restored,
    });
  }

  /** Makes sure that nothing of our own keeps a dataset or snapshot busy. */
  async letGo(): Promise<void> {
    await Promise.all([this.nfs?.flush(), this.readers.finish()]);
  }

  /** So that ZFS prints the user's local time. */
  async copyTimeZone(): Promise<void> {
    const named = process.env.TZ ? join('/usr/share/zoneinfo', process.env.TZ.replace(/^:/, '')) : '/etc/localtime';
    const zone = await readFile(named).catch(() => null);
    if (zone) await this.guest.must(['busybox', 'sh', '-c', 'rm -f /etc/localtime; cat >/etc/localtime'], zone);
  }

  /** Reads the guest's mounts, and makes them fit to be shown on the host. */
  private async readGuestMounts(): Promise<DatasetMount[]> {
    const mounts = await this.zfs.mounts();
    const covering = mounts.findLast(({ path }) => path === this.mountRoot);
    if (covering) {
      // mountpoint=/ would hide every other pool. The next import gives its pool a folder of its own.
      await this.guest.must(['/usr/bin/umount', '-l', covering.path]);
      this.mounts.refuse(
        covering.dataset,
        `${covering.dataset} would cover ${covering.path}. Export and import its pool to mount it.`,
      );
      return this.readGuestMounts();
    }
    await this.ownership.handOver(mounts);
    const isAsRoot = (pool: string): boolean =>
      this.known.all.some(({ name, open, asRoot }) => name === pool && open && asRoot);
    if (this.pools.restored) await this.nfs?.publish(mounts, isAsRoot);
    return mounts;
  }
}

function transportsFor({
  guest,
  plan,
  abilities,
  nfs,
  helper,
  installId,
  logFolder,
}: StorageOptions): MountsOptions['transports'] {
  const fuse = new FuseTransport(installId, join(logFolder, 'sshfs.log'), async () => {
    const { name, socket } = await guest.openChannel();
    await guest.must(['serve-files', name, `${userId}`, `${groupId}`]);
    return socket;
  });
  const port = abilities.helper && abilities.nfsClient && plan.transport !== 'fuse' ? (nfs?.port ?? null) : null;
  return { nfs: new NfsTransport(helper, plan.root, port), fuse };
}
