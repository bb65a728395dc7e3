import { z } from 'zod';
import { backupJob, concern } from './backups';
import { attachedVolume, dataset } from './datasets';
import { trouble } from './network/alerts';
import { share } from './network/shares';
import { scheduleState } from './schedules';

export const failure = z.object({
  code: z.enum([
    'invalid',
    'missing',
    'in-use',
    'busy',
    'refused',
    'limit',
    'zfs',
    'guest',
    'host',
    'mount',
    'start-failed',
    'interrupted',
    'cancelled',
    'unknown-host',
    'diverged',
    'passphrase',
    'must-fetch',
    'internal',
  ]),
  message: z.string(),
  detail: z.string().optional(),
  /** The shell command that installs what is missing. */
  remedy: z.string().optional(),
  /** What would remove the cause. */
  cure: z.object({ verb: z.enum(['mount', 'unlock']), dataset: z.string() }).optional(),
});
export type Failure = z.infer<typeof failure>;

export const accelerator = z.enum(['kvm', 'hvf', 'tcg']);
export type Accelerator = z.infer<typeof accelerator>;

export const vmState = z.object({
  state: z.enum(['stopped', 'starting', 'running', 'stopping', 'failed']),
  pid: z.number().nullable(),
  accelerator: accelerator.nullable(),
  step: z.string().nullable(),
  failure: failure.nullable(),
  /** The app has stopped an idle guest, and starts it when it is needed. To the user it still runs. */
  isResting: z.literal(true).optional(),
});
export type VmState = z.infer<typeof vmState>;

export const transportName = z.enum(['nfs', 'fuse']);
export type TransportName = z.infer<typeof transportName>;

export const mountMethod = z.enum(['auto', 'nfs', 'fuse', 'none']);
export type MountMethod = z.infer<typeof mountMethod>;

export const settings = z.object({
  memoryMb: z.number().int().min(512).default(1024),
  cpus: z.number().int().min(1).max(64).default(2),
  mountRoot: z.string().nullable().default(null),
  mounts: mountMethod.default('auto'),
});
export type Settings = z.infer<typeof settings>;

export const hostDisk = z.object({
  path: z.string(),
  partitionOf: z.string().nullable(),
  description: z.string(),
  size: z.number(),
  sectorSize: z.number(),
  /** The kinds of file system on it. */
  contents: z.array(z.string()),
  /** Why Poolbar won't use it, as the rest of a sentence that starts with its name. */
  refusal: z.string().nullable(),
});
export type HostDisk = z.infer<typeof hostDisk>;

export const vdevRole = z.enum(['data', 'special', 'dedup', 'log', 'cache', 'spare']);
export type VdevRole = z.infer<typeof vdevRole>;

export const vdev = z.object({
  guid: z.string(),
  /** The parity level of a RAID-Z or dRAID group. */
  parity: z.number(),
  /** ZFS's vdev type: disk, file, mirror, raidz, draid, spare, replacing and so on. */
  type: z.string(),
  role: vdevRole,
  state: z.string(),
  path: z.string().nullable(),
  size: z.number(),
  /** The size of all metaslabs of a top-level vdev, and what is left of that after parity. */
  space: z.object({ raw: z.number(), usable: z.number() }).optional(),
  errors: z.object({ read: z.number(), write: z.number(), checksum: z.number() }),
  get children() {
    return z.array(vdev);
  },
});
export type Vdev = z.infer<typeof vdev>;

/** A scrub or other long work of a pool. Times are milliseconds since the epoch. */
export const progress = z.object({
  kind: z.enum(['scrub', 'resilver', 'trim', 'removal', 'expansion']),
  state: z.enum(['running', 'paused', 'finished', 'cancelled']),
  done: z.number(),
  total: z.number(),
  bytesPerSecond: z.number().nullable(),
  secondsLeft: z.number().nullable(),
  endedAt: z.number().nullable(),
  repaired: z.number(),
  errors: z.number(),
});
export type Progress = z.infer<typeof progress>;

export const poolStatus = z.object({
  name: z.string(),
  guid: z.string(),
  /** ZFS's word for it, or AWAY for a known pool whose devices are not here. */
  health: z.string(),
  /** ZFS's own explanation and advice, or why the pool is away. */
  explanation: z.string().nullable(),
  vdevs: z.array(vdev),
  work: z.array(progress),
  dataErrors: z.number(),
  checkpointedAt: z.number().nullable(),
});
export type PoolStatus = z.infer<typeof poolStatus>;

/** What a real disk says of its own health. A figure that it does not report is null. */
export const smartReading = z.object({
  /** Why the disk counts as failing, as the rest of a sentence that starts with its name. Null if it has passed. */
  failure: z.string().nullable(),
  celsius: z.number().nullable(),
  badSectors: z.number().nullable(),
  /** How much of its rated life is used, in percent. */
  wear: z.number().nullable(),
});
export type SmartReading = z.infer<typeof smartReading>;

/** The last reading of the disk below a vdev, which is named by its GUID. */
export const diskHealth = smartReading.extend({ vdev: z.string(), path: z.string(), readAt: z.number() });
export type DiskHealth = z.infer<typeof diskHealth>;

const hostMount = z.object({ path: z.string(), transport: transportName });

export const pool = poolStatus.extend({
  readOnly: z.boolean(),
  mount: hostMount.nullable(),
  /** Why it isn't mounted although it should be. */
  mountProblem: z.string().nullable(),
  /** The pool's files that were deleted or replaced while it was open. They go when it closes, unless they are saved. */
  lostFiles: z.array(z.string()),
  datasets: z.array(dataset),
  /** Only the disks that SMART could be read from. */
  disks: z.array(diskHealth).optional(),
});
export type Pool = z.infer<typeof pool>;

export const task = z.object({
  id: z.number(),
  title: z.string(),
  subject: z.string().nullable(),
  state: z.enum(['running', 'done', 'failed', 'cancelled']),
  startedAt: z.number(),
  cancellable: z.boolean(),
  progress: progress.pick({ done: true, total: true, bytesPerSecond: true, secondsLeft: true }).nullable(),
  failure: failure.nullable(),
  /** Why a running task does not get on. */
  hindrance: z.string().optional(),
  /** What a task that is done had to leave undone. */
  shortfall: z.string().optional(),
});
export type Task = z.infer<typeof task>;

/** What `poolbar status --json` prints. */
export const status = z.object({
  vm: vmState.pick({ state: true, pid: true, accelerator: true, isResting: true }).extend({
    cause: z.string().optional(),
    /** Present while a Mac's QEMU runs without the flush library. */
    flushesStopAtCache: z.literal(true).optional(),
  }),
  nfs: z.object({ port: z.number() }).nullable(),
  pools: z.array(
    pool.pick({ name: true, health: true, mount: true, disks: true }).extend({
      cause: z.string().optional(),
      /** In bytes. Null for a pool that does not answer. */
      capacity: z.object({ size: z.number(), used: z.number(), free: z.number(), percent: z.number() }).nullable(),
      /** Null unless the pool's last scan was a scrub that finished. */
      lastScrub: z.object({ at: z.number(), errors: z.number(), repaired: z.number() }).nullable(),
      /** The last run that succeeded, of any job that backs up a part of it. */
      lastBackup: z.object({ at: z.number(), job: z.string() }).nullable(),
    }),
  ),
  ejectedPools: z.array(z.object({ name: z.string(), guid: z.string() })).optional(),
  attention: z.array(concern).optional(),
  /** All that needs attention, which is what `--check` goes by. */
  problems: z.array(trouble.pick({ title: true, text: true })).optional(),
});
export type Status = z.infer<typeof status>;

export const closedPool = z.object({
  name: z.string(),
  guid: z.string(),
  isOpening: z.boolean(),
  /** It was open when Poolbar stopped, and opens at the next start. */
  isStopped: z.literal(true).optional(),
});
export type ClosedPool = z.infer<typeof closedPool>;

export const appState = z.object({
  vm: vmState,
  /** False on a Mac, unless QEMU runs and has reported the flush library. */
  flushesReachDrives: z.boolean(),
  nfs: status.shape.nfs,
  mountRoot: z.string().nullable(),
  pools: z.array(pool),
  /** Known pools that are not open: ejected, stopped, or about to open. */
  closedPools: z.array(closedPool),
  /** The name of each known pool's drive, by the pool's GUID. */
  drives: z.record(z.string(), z.string()).default({}),
  /**
   * The host's disks below each job's pools, by GUID, and below each protected folder, by its path. What is not plugged
   * in has none, and what is not known is left out.
   */
  hostDisks: z.record(z.string(), z.array(z.string())).default({}),
  /** Rises whenever ZFS may have changed, so that lists fetched on demand know to reload. */
  revision: z.number(),
  notices: z.array(z.string()),
  /** When each notice was said, by its text. */
  noticeTimes: z.record(z.string(), z.number()).default({}),
  tasks: z.array(task),
  schedules: z.array(scheduleState),
  switchedOffSchedules: z.array(scheduleState),
  backups: z.array(backupJob),
  attention: z.array(concern),
  attachedVolumes: z.array(attachedVolume).default([]),
  /** The shares that are served now, without their clients. */
  shares: z.array(share).default([]),
  /** Why nothing is served although sharing is on. */
  sharingFailure: z.string().nullable().default(null),
});
export type AppState = z.infer<typeof appState>;
