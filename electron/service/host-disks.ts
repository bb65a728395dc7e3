import { coalesced } from '../common/async';
import { diskKeyOf, sharesDisk } from '../common/pools/verdict';
import { poolOf } from '../common/zfs-names';
import type { BackupJob } from '../contract/backups';
import { disksHolding } from '../host/disks/disks';
import { exists } from '../host/files/io';
import { logError } from '../platform/log';
import type { KnownPools } from '../storage/pools/known-pools';
import type { JobList } from './jobs/job-list';

/** Knows which of the host's disks the two ends of each job lie on, so that a backup on its source's disk is told apart. */
export class HostDisks {
  /** As `hostDisks` of the state. */
  all: Record<string, string[]> = {};
  private lastCue = '';

  constructor(
    private readonly known: KnownPools,
    private readonly jobs: JobList,
    private readonly onChange: () => void,
  ) {}

  /** Looks again if the jobs or their pools' devices have changed, or a job has run. */
  follow(): void {
    const cue = JSON.stringify([this.ends(), this.jobs.all.map(({ lastAttempt }) => lastAttempt)]);
    if (cue !== this.lastCue) this.look().catch(logError);
    this.lastCue = cue;
  }

  readonly look = coalesced(async (): Promise<void> => {
    const ends = this.ends();
    const present: string[] = [];
    for (const path of new Set(Object.values(ends).flat())) if (await exists(path)) present.push(path);
    const disks = present.length > 0 ? await disksHolding(present) : [];
    const diskOf = (path: string): string => disks[present.indexOf(path)] ?? path;
    // A file whose disk could not be found is answered with its own path.
    const isKnown = (path: string): boolean => diskOf(path) !== path || path.startsWith('/dev/');
    const found = Object.entries(ends).flatMap(([key, paths]): [string, string[]][] => {
      const here = paths.filter((path) => present.includes(path));
      return here.every(isKnown) ? [[key, here.map(diskOf)]] : [];
    });
    this.noteSharedDisks(Object.fromEntries(found));
    if (JSON.stringify(found) === JSON.stringify(Object.entries(this.all))) return;
    this.all = Object.fromEntries(found);
    this.onChange();
  });

  private noteSharedDisks(hostDisks: Record<string, string[]>): void {
    const pools = this.known.all.filter(({ open }) => open);
    for (const job of this.jobs.all) {
      const sharedDisk = sharesDisk(job, { pools, hostDisks });
      if (sharedDisk !== null && sharedDisk !== (job.sharedDisk ?? false)) this.jobs.note(job.name, { sharedDisk });
    }
  }

  /** The paths of each end of a job, by a pool's GUID or a folder's path. */
  private ends(): Record<string, string[]> {
    const { known, jobs } = this;
    const devicesOf = (guid: string): [string, string[]][] => {
      const members = known.find(guid)?.members;
      return members ? [[guid, members.map(({ path }) => path)]] : [];
    };
    const endsOf = (job: BackupJob): [string, string[]][] => {
      const { source, sourceKind } = job;
      const folders = [sourceKind === 'folder' ? source : null, job.targetPool ? null : diskKeyOf(job)];
      return [
        ...folders.flatMap((folder): [string, string[]][] => (folder ? [[folder, [folder]]] : [])),
        ...known.all.flatMap(({ guid, name, open }) => (open && name === poolOf(source) ? devicesOf(guid) : [])),
        ...(job.targetPool ? devicesOf(job.targetPool) : []),
      ];
    };
    return Object.fromEntries(jobs.all.flatMap(endsOf));
  }
}
