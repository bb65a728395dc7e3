import { join } from 'node:path';
import { poolOf } from '../common/zfs-names';
import { helperSupports } from '../compatibility/helpers';
import { runOnHost } from '../host/exec';
import type { Helper } from '../host/helper/client';
import { canMountNfs, type Abilities, type MountPlan } from '../host/mounts/choose-method';
import { linuxNfsClient } from '../host/mounts/nfs/linux';
import { macNfsClient, mountableAddress } from '../host/mounts/nfs/mac';
import { NfsTransport } from '../host/mounts/nfs/transport';
import { RelayTransport } from '../host/mounts/relay-transport';
import { SshfsTransport } from '../host/mounts/sshfs-transport';
import { readMountTable } from '../host/mounts/table';
import type { Transport } from '../host/mounts/transport';
import { groupId, userId } from '../host/user';
import { nfsSocket, stateFolder } from '../platform/locations';
import type { Report } from '../platform/state-file';
import { system } from '../platform/system';
import { Disks } from '../vm/disks';
import type { Guest } from '../vm/guest';
import type { Changed } from '../zfs/changes';
import { DateCache } from './catalog/date-cache';
import { Commands } from './commands/commands';
import { HostView } from './commands/host-view';
import { runCaptured } from './commands/invocation';
import { LentFiles } from './commands/lent-files';
import { mountPool } from './commands/mount-pool';
import { Candidates } from './devices/candidates';
import { Devices } from './devices/devices';
import { Loans } from './devices/loans';
import { LostFiles } from './devices/lost-files';
import { Timelines } from './history/timeline';
import { AttachedVolumes } from './mounts/attached-volumes';
import { FileServers, serveFolder } from './mounts/file-servers';
import { HostMounts } from './mounts/host-mounts';
import { Mounts, type MountsOptions } from './mounts/mounts';
import { Nfs, type NfsOptions } from './mounts/nfs/server';
import { Ownership } from './mounts/ownership';
import type { KnownPools } from './pools/known-pools';
import { OpenPools } from './pools/open-pools';
import { PoolCommands } from './pools/pool-commands';
import { Register } from './pools/register';
import { Readers } from './readers';
import type { ShareSettings } from './shares/settings';
import { Shares } from './shares/shares';
import { ClaimsByPool } from './snapshots/claims';
import type { StagingJournal } from './staging/journal';
import { Staging } from './staging/staging';
import { Zfs } from './zfs';

export interface StorageOptions {
  guest: Guest;
  adopted: boolean;
  plan: MountPlan;
  abilities: Abilities;
  nfs: NfsOptions | null;
  helper: Helper;
  known: KnownPools;
  journal: StagingJournal;
  shareSettings: ShareSettings;
  helperVersion: number | null;
  installId: string;
  runFolder: string;
  logFolder: string;
  report: Report;
  onChange(changed?: Changed): void;
  onRename(from: string, to: string): void;
}

/** The parts that belong to one run of the guest. Each module names the few that it needs. */
export interface Storage {
  guest: Guest;
  zfs: Zfs;
  readers: Readers;
  devices: Devices;
  mounts: Mounts;
  hostView: HostView;
  known: KnownPools;
  register: Register;
  commands: PoolCommands;
  pools: OpenPools;
  claims: ClaimsByPool;
  timelines: Timelines;
  lostFiles: LostFiles;
  staging: Staging;
  installId: string;
  report: Report;
}

function fuseTransportFor(options: StorageOptions, isForTasks = false): Transport {
  const { guest, helper, helperVersion, installId, logFolder } = options;
  const source = `poolbar-${installId}`;
  const memory = guest.sharedMemory;
  if (memory) {
    return new RelayTransport({
      source,
      log: join(logFolder, isForTasks ? 'task-relay.log' : 'relay.log'),
      helper: !isForTasks && helperSupports(helperVersion, 'fuse mounts') ? helper : null,
      serve: (guestPath, isShared) =>
        serveFolder(guest, memory, guestPath, isForTasks ? 'task' : isShared ? 'shared' : 'private'),
    });
  }
  return new SshfsTransport(source, join(logFolder, 'sshfs.log'), async () => {
    const { name, socket } = await guest.openChannel();
    await guest.run(['serve-files', name, `${userId}`, `${groupId}`]);
    return socket;
  });
}

function nfsTransportFor({ plan, abilities, nfs, helper, report }: StorageOptions, server: Nfs | null): Transport {
  const isUsed = nfs !== null && canMountNfs(abilities) && plan.transport !== 'fuse';
  const client =
    system.nfsRoute === 'socket'
      ? macNfsClient({
          socket: mountableAddress(nfsSocket()),
          openPort: async () => (await server?.openPort()) ?? 0,
          helper,
          run: runOnHost,
          readTable: readMountTable,
          report,
        })
      : linuxNfsClient(helper, nfs?.port ?? 0);
  return new NfsTransport(client, isUsed ? plan.root : null);
}

function assembleMounts(
  options: StorageOptions,
  parts: Pick<MountsOptions, 'zfs' | 'ownership' | 'readers'>,
  devices: Devices,
): Mounts {
  const { guest, adopted, plan, known, runFolder, helper, report } = options;
  const isAsRoot = (pool: string): boolean =>
    known.all.some(({ name, open, asRoot }) => name === pool && open && asRoot);
  const isSuspended = (pool: string): boolean =>
    devices.pools.some(({ name, health }) => name === pool && health === 'SUSPENDED');
  const hostSources = (): string[] =>
    host.active.flatMap(({ transport, source }) => (transport === 'nfs' ? source : []));
  const nfs =
    options.nfs &&
    new Nfs({ ...options.nfs, guest, adopted, mountRoot: plan.root, socket: nfsSocket(), isAsRoot, hostSources });
  const transports = { nfs: nfsTransportFor(options, nfs), fuse: fuseTransportFor(options) };
  const host: HostMounts = new HostMounts({ runFolder, helper, report, transports });
  return new Mounts({
    ...parts,
    host,
    hostForTasks: new HostMounts({
      ...{ runFolder, helper, report, recordName: 'task-mounts.json' },
      transports: { ...transports, fuse: fuseTransportFor(options, true) },
    }),
    fileServers: new FileServers(guest, host, isSuspended),
    shares: new Shares({
      ...{ guest, adopted, zfs: parts.zfs, settings: options.shareSettings },
      ...{ mountRoot: plan.root, pools: () => devices.pools },
    }),
    attached: new AttachedVolumes(parts.zfs, plan.root, stateFolder(), report),
    nfs,
    root: plan.root,
    automatic: plan.transport !== 'none',
  });
}

/** Puts the parts together, from the bottom up. */
export function assembleStorage(options: StorageOptions): Storage {
  const { guest, known, report, onRename } = options;
  const readers = new Readers();
  const zfs = new Zfs(guest, readers, new DateCache(stateFolder()));
  const ownership = new Ownership(guest);
  const loans = new Loans(options.helper);
  const disks = new Disks(guest, options.runFolder, options.adopted, report);
  const devices = new Devices(disks, zfs, new Candidates(loans), loans, !options.adopted);
  const mounts = assembleMounts(options, { zfs, ownership, readers }, devices);

  const hostView = new HostView(devices, mounts, options.onChange);
  const mountTree = async (below: string): Promise<void> => {
    await runCaptured(guest, (caller) => mountPool({ zfs, mounts }, caller, poolOf(below), { below }));
    await hostView.update('mounts');
  };
  const staging = new Staging(options.journal, { guest, zfs, devices, mounts }, mountTree, options.onChange);
  const files = new LentFiles(guest);
  const plainCommands = new Commands({ zfs, devices, mounts, files, known, ownership, hostView, onRename });

  const register = new Register(known, devices, mounts.root);
  const lostFiles = new LostFiles(guest, devices, staging);
  const commands = new PoolCommands(plainCommands, register, guest, lostFiles, report, options.onChange);
  const pools = new OpenPools({ guest, zfs, devices, mounts, known, register, commands, hostView, report, lostFiles });
  return {
    guest,
    zfs,
    readers,
    devices,
    mounts,
    hostView,
    known,
    register,
    commands,
    pools,
    lostFiles,
    staging,
    report,
    installId: options.installId,
    claims: new ClaimsByPool(),
    timelines: new Timelines(zfs, devices, mounts),
  };
}
