import { z } from 'zod';
import { absolutePath as path, action, zfsName as name } from './actions';
import {
  backupJob,
  backupRequest,
  consent,
  copyChoice,
  folderRecoveryRequest,
  jobRun,
  jobSettings,
  recoveryChoices,
  recoveryRequest,
  storeAccess,
  storeContents,
  verification,
} from './backups';
import { attachedVolume, version } from './datasets';
import { poolEvent, severity } from './events';
import { fileRequests } from './file-requests';
import { entryName, innerPath, preview } from './files';
import { drive, drop, fileFacts, foundPool, historyEntry, losses, poolsInFolder, property } from './findings';
import {
  folderHistory,
  folderListing,
  folderView,
  inBackup,
  location,
  momentDetails,
  restored,
  restoreOptions,
  searchProgress,
  spaceReport,
  timeline,
} from './moments';
import { alertDestination, newDestination } from './network/alerts';
import { listening, share, sharing } from './network/shares';
import { releasedRequests } from './released-requests';
import { backupReport, folderFindings, recoveryReport } from './reports';
import { coverage, schedule, scheduleState } from './schedules';
import { appState, hostDisk, settings, status } from './state';

export const nothing = z.object({});
export const done = z.null();
const job = jobSettings.pick({ name: true });

/** A command's input, if it is a regular file. The service may read it there, and then asks for none of it. */
const inputFile = z.object({ pid: z.number().int().positive(), identity: z.string() });
export type InputFile = z.infer<typeof inputFile>;

export const terminalSize = z.object({ columns: z.number(), rows: z.number(), name: z.string().max(100) });
export type TerminalSize = z.infer<typeof terminalSize>;

export const request = <P extends z.ZodType, R extends z.ZodType>(params: P, result: R): { params: P; result: R } => ({
  params,
  result,
});

/** Everything that can be asked of the service, from the window or over its socket. */
export const requests = {
  'service.status': request(nothing, status),
  'service.state': request(nothing, appState),
  /** For completion: the open datasets, or with `snapshotsOf` those snapshots ("" for all). Null while the VM is down. */
  'service.names': request(
    z.object({ snapshotsOf: z.union([name, z.literal('')]).optional() }),
    z.array(z.string()).nullable(),
  ),
  'service.start': request(z.object({ cold: z.boolean().optional() }), done),
  'service.stop': request(z.object({ force: z.boolean().optional() }), done),
  /** Asks a headless service to leave, with the VM and its mounts still up. False when the app is the owner. */
  'service.handOver': request(nothing, z.boolean()),
  /** A command on the caller's streams. Only for the socket, which carries them as frames. */
  'command.run': request(
    z.object({
      tool: z.enum(['zfs', 'zpool', 'exec']),
      args: z.array(z.string()),
      cwd: path,
      terminal: terminalSize.nullable(),
      inputIsTerminal: z.boolean(),
      outputIsTerminal: z.boolean(),
      inputFile: inputFile.optional(),
    }),
    z.number(),
  ),
  'mount.dataset': request(z.object({ dataset: name, folder: path.optional(), asRoot: z.boolean().optional() }), path),
  'mount.server': request(z.object({ port: z.number().int(), pool: name, folder: path }), done),
  'mount.remove': request(z.object({ target: z.union([path, name]), force: z.boolean().optional() }), done),

  'action.run': request(action, done),
  /** The command that an action would run. */
  'action.preview': request(action, z.string()),
  'action.losses': request(action, losses),
  /** The events of a severity or worse, newest first. */
  'events.list': request(z.object({ pool: name.optional(), severity: severity.optional() }), z.array(poolEvent)),
  /** Returns warnings. */
  'units.write': request(z.object({ folder: path }), z.array(z.string())),
  'task.cancel': request(z.object({ id: z.number() }), done),
  'notice.dismiss': request(z.object({ text: z.string() }), done),

  'drop.inspect': request(z.object({ paths: z.array(path).min(1).max(10_000) }), drop),
  'file.inspect': request(z.object({ path }), fileFacts),
  /** The drives that the host has mounted, other than the system's. */
  'drives.list': request(nothing, z.array(drive)),
  'drive.inspect': request(z.object({ folder: path }), drive),
  /** The pools whose files lie directly in a folder. */
  'drive.pools': request(z.object({ folder: path }), poolsInFolder),
  /** For each name, a folder in `parent` that is new or empty. */
  'drive.freeFolders': request(z.object({ parent: path, names: z.array(entryName).max(1000) }), z.array(z.string())),
  'disks.list': request(nothing, z.array(hostDisk)),
  'pools.find': request(z.object({ places: z.array(path) }), z.array(foundPool)),
  /** Retry and forget are for a pool that is away or ejected. */
  'pool.retry': request(z.object({ guid: z.string() }), done),
  'pool.forget': request(z.object({ guid: z.string() }), done),
  /** Saves the files that were deleted or replaced while it was open. */
  'pool.saveFiles': request(z.object({ pool: name, folder: path.optional() }), done),
  /** Copies a read-only pool, as it is and with its snapshots, into a new dataset. Returns what the user should know. */
  'pool.rescue': request(z.object({ pool: name, dataset: name }), z.string()),
  /** How many items a dataset would hide in the folder of its name, or in `folder` if that is given. */
  'dataset.wouldHide': request(z.object({ dataset: name, folder: path.optional() }), z.number()),
  'volume.import': request(z.object({ file: path, volume: name }), done),
  'volume.export': request(z.object({ volume: name, file: path }), done),
  /** Without a passphrase, a LUKS volume fails with the code `passphrase`. An empty one leaves it locked. */
  'volume.mount': request(
    z.object({
      volume: name,
      folder: path.optional(),
      passphrase: z
        .string()
        .regex(/^[^\n\0]*$/)
        .optional(),
    }),
    z.object({ path, notes: z.array(z.string()) }),
  ),
  /** Returns the path of the file that stands for a volume or its snapshot. */
  'volume.attach': request(z.object({ volume: name }), path),
  'volume.detach': request(z.object({ volume: name, force: z.boolean().optional() }), done),
  'volume.attached': request(nothing, z.array(attachedVolume)),
  'pool.open': request(z.object({ guid: z.string() }), z.string()),
  /** Whether a known pool is open, or any of its devices is plugged in. It keeps no disk awake. */
  'pool.isHere': request(z.object({ guid: z.string() }), z.boolean()),
  /** For each path, the disk of the host that it lies on. */
  'disks.holding': request(z.object({ paths: z.array(path) }), z.array(z.string())),
  /** The size of the pieces in which ZFS takes up the space of a device's group. */
  'vdev.metaslabSize': request(z.object({ guid: z.string() }), z.number()),
  'pool.history': request(z.object({ pool: name }), z.array(historyEntry)),
  'pool.damagedFiles': request(z.object({ pool: name }), z.array(z.string())),
  'pool.traffic': request(z.object({ pool: name }), z.object({ read: z.number(), written: z.number() })),
  'pool.olderSystems': request(
    nothing,
    z.array(z.object({ id: z.string(), name: z.string(), features: z.array(z.string()) })),
  ),
  'properties.list': request(z.object({ scope: z.enum(['pool', 'dataset']), target: name }), z.array(property)),

  'snapshots.list': request(z.object({ dataset: name }), z.array(version.required())),
  'file.preview': request(location, preview),
  ...fileRequests,

  /** Into an open pool's top folder. Returns where the copies are. */
  'files.copyIn': request(z.object({ pool: name, paths: z.array(path).min(1) }), z.array(z.string())),
  /** The room that a copy of some files needs before compression, and what `pool` has free for it. */
  'files.measure': request(
    z.object({ paths: z.array(path).min(1), pool: name.optional() }),
    z.object({ needed: z.number(), available: z.number().nullable() }),
  ),

  /** With `newestOnly` it does not wait for the dates of old snapshots. */
  'moments.list': request(z.object({ pool: name, in: inBackup, newestOnly: z.boolean().optional() }), timeline),
  'moments.describe': request(z.object({ pool: name, ids: z.array(z.string()).max(200) }), z.array(momentDetails)),
  /** With `names`, it gives the details that a very large folder's listing left out. */
  'moment.list': request(folderView.extend({ names: z.array(entryName).max(500).optional() }), folderListing),
  /** The names of the folders in which something differs, however deep. */
  'moment.changedFolders': request(folderView, z.array(z.string())),
  /** A file or folder at a path of the host, from which it can only be read. */
  'moment.expose': request(z.object({ pool: name, in: inBackup, moment: z.string(), path: innerPath }), path),
  /** With `beside`, that text is added to each name. */
  'moment.restore': request(
    restoreOptions.extend({
      pool: name,
      in: inBackup,
      items: z.array(z.object({ moment: z.string(), path: innerPath })).min(1),
      beside: entryName.optional(),
    }),
    restored,
  ),
  /** Fetches a part of a backup that can't be read where it is. `part` is the detail of a `must-fetch` failure. */
  'moments.fetch': request(
    z.object({ in: z.string().min(1), part: z.string(), passphrase: z.string().optional() }),
    done,
  ),
  'folder.history': request(folderView.pick({ pool: true, folder: true }), folderHistory),
  /** Waits for more hits. A search ends when whoever waits has gone. */
  'search.next': request(z.object({ id: z.number() }), searchProgress),
  'search.cancel': request(z.object({ id: z.number() }), done),
  'space.report': request(z.object({ pool: name }), spaceReport),

  'schedule.list': request(z.object({ includeOff: z.boolean().optional() }), z.array(scheduleState)),
  /** Which schedule covers each dataset of a pool. */
  'schedule.coverage': request(z.object({ pool: name }), z.array(coverage)),
  /** The snapshots that it would remove at its next run. */
  'schedule.preview': request(schedule, z.array(z.string())),
  'schedule.set': request(schedule, done),
  /** `schedule.set` switches it on again. */
  'schedule.switchOff': request(z.object({ dataset: name }), done),
  'schedule.remove': request(z.object({ dataset: name }), done),
  'schedule.run': request(nothing, z.object({ done: z.array(z.string()), failed: z.array(z.string()) })),

  /** The steps that a backup, or a job's next run, would take. It changes nothing. */
  'backup.preview': request(z.union([job.extend(consent.shape), backupRequest]), z.array(z.string())),
  /** One backup, without a job. Like the next two, it only fails if the work could not begin or was cut off. */
  'backup.send': request(backupRequest, backupReport),
  /** With `afresh` it checks the copy first, and copies again what is damaged in it. `alone` starts no follower. */
  'backup.runJob': request(
    job.extend({ ...consent.shape, afresh: z.boolean().optional(), alone: z.boolean().optional() }),
    backupReport,
  ),
  'backup.recoverCopy': request(recoveryRequest, recoveryReport),
  /** Brings a backup back as plain files. The report's `dataset` is the folder. */
  'backup.recoverFolder': request(folderRecoveryRequest, recoveryReport),
  /** `ping` is the masked URL of a job's heartbeat. */
  'backup.list': request(nothing, z.array(backupJob.extend({ ping: z.string().optional() }))),
  /** With `update`, what is given replaces that part of the job of this name. */
  'backup.add': request(
    jobSettings.extend({
      ...storeAccess.shape,
      trust: consent.shape.trust,
      update: z.boolean().optional(),
      /** The URL of a heartbeat service. An empty one is none. */
      ping: z.string().max(4096).optional(),
    }),
    done,
  ),
  'backup.remove': request(job, done),
  'backup.pause': request(job.extend({ paused: z.boolean() }), done),
  /** A job's last runs, newest first. */
  'backup.log': request(job, z.array(jobRun)),
  /** What a first backup of a folder would take, and leave out. */
  'folder.measure': request(backupRequest.pick({ patterns: true }).extend({ path }), folderFindings),
  'backup.verify': request(job, verification),
  'backup.choices': request(copyChoice, recoveryChoices),
  /** Writes a file that only the user can read. Without `replaces`, one that exists is refused. */
  'backup.saveSecret': request(z.object({ path, text: z.string(), replaces: z.boolean() }), done),
  /** Tries a restic repository. It changes nothing. */
  'backup.tryStore': request(copyChoice, storeContents),

  'share.list': request(nothing, z.array(share)),
  'share.settings': request(nothing, sharing),
  /** What is not given stays as it is, or gets its default. */
  'share.on': request(listening.partial(), listening),
  'share.off': request(nothing, done),
  /** For a user who exists, it changes the password. */
  'share.addUser': request(z.object({ name: z.string(), password: z.string() }), done),
  'share.removeUser': request(z.object({ name: z.string() }), done),

  'notify.list': request(nothing, z.array(alertDestination)),
  /** Returns its number. */
  'notify.add': request(newDestination, z.number()),
  /** `which` is a destination's number or its URL. */
  'notify.remove': request(z.object({ which: z.string() }), done),
  'notify.test': request(
    z.object({ which: z.string().optional() }),
    z.array(alertDestination.pick({ id: true, address: true }).extend({ error: z.string().nullable() })),
  ),

  /** `fixed` names the settings that an environment variable overrides. */
  'settings.get': request(nothing, z.object({ values: settings, fixed: z.array(z.string()), maxMemoryMb: z.number() })),
  /** Saves them, and restarts a running VM. */
  'settings.set': request(settings, done),

  ...releasedRequests,
};

export type Method = keyof typeof requests;
export type Params<M extends Method> = z.infer<(typeof requests)[M]['params']>;
export type Result<M extends Method> = z.infer<(typeof requests)[M]['result']>;
