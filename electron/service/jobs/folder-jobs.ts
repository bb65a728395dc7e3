import { dirname } from 'node:path';
import { oneAtATime } from '../../common/async';
import { formatAddress } from '../../common/backups/address';
import { copyIn } from '../../common/backups/holdings';
import { PoolbarError } from '../../common/errors';
import { isWithin } from '../../common/text';
import { poolOf } from '../../common/zfs-names';
import type { BackupJob } from '../../contract/backups';
import type { BackupReport, FolderFindings } from '../../contract/reports';
import { diskOf } from '../../host/files/folder-tool';
import { exists } from '../../host/files/io';
import { passOver } from '../../platform/log';
import { readCopy } from '../../storage/backups/folder-source/copy';
import { FolderRun, type FolderOptions } from '../../storage/backups/folder-source/run';
import { addressOf } from '../../storage/backups/open-target';
import type { BackupNeeds } from '../../storage/backups/target';
import type { SafetyRuns } from '../../storage/restore/protected/restore';
import type { JobList } from './job-list';
import type { TargetPools, TargetPoolStorage } from './target-pools';
import type { Tasks } from './tasks';

interface Needs {
  storage(): Promise<BackupNeeds & TargetPoolStorage>;
  list: JobList;
  tasks: Tasks;
  targetPools: TargetPools;
}

/** Lets the runs and the restores of a protected folder take turns at its copy. */
export class FolderJobs implements SafetyRuns {
  private readonly turns = new Map<string, ReturnType<typeof oneAtATime>>();

  constructor(private readonly needs: Needs) {}

  async withRun<T>(options: FolderOptions, use: (run: FolderRun) => Promise<T>): Promise<T> {
    const storage = await this.needs.storage();
    const copy = formatAddress(addressOf(storage, options));
    const inTurn = this.turns.get(copy) ?? oneAtATime();
    this.turns.set(copy, inTurn);
    return inTurn(async () => use(await FolderRun.open(storage, options)));
  }

  /** Backs a copy's folder up as it is now, thinning nothing, and keeps other runs off while `work` changes the folder. */
  async afterSafetyRun<T>(copy: string, signal: AbortSignal, work: (report: BackupReport) => Promise<T>): Promise<T> {
    const { tasks } = this.needs;
    const storage = await this.needs.storage();
    const held = await readCopy(storage, copy);
    if (!held) throw new PoolbarError('missing', `There is no dataset called ${copy}.`);
    const source = held.folder;
    const patterns = this.jobFilling(storage, copy)?.patterns ?? held.patterns;
    const options = { source, target: copy, patterns, isBeforeRestore: true };
    const task = { title: `Back up ${source} before a restore`, cancellable: true, signal };
    return this.withRun(options, async (run) => work(await tasks.run(task, (transfer) => run.perform(transfer))));
  }

  async lastFindingsOf(copy: string): Promise<FolderFindings | undefined> {
    return this.jobFilling(await this.needs.storage(), copy)?.lastFindings;
  }

  async isOnOtherDisk(copy: string): Promise<boolean> {
    const { folder, disk } = (await readCopy(await this.needs.storage(), copy)) ?? {};
    if (!folder || !disk) return false;
    return disk !== (await diskOf((await exists(folder)) ? folder : dirname(folder)));
  }

  /** Opens the pool of each job that protects a path, for as long as `work` lasts. A drive that is away is left out. */
  async withCopiesOf<T>(path: string, work: () => Promise<T>): Promise<T> {
    const { list, targetPools } = this.needs;
    const openEach = async ([job, ...rest]: BackupJob[]): Promise<T> => {
      if (!job) return work();
      let isOpen = false;
      try {
        return await targetPools.use(await this.needs.storage(), job, () => {
          isOpen = true;
          return openEach(rest);
        });
      } catch (error) {
        if (isOpen) throw error;
        passOver(`Opening the pool of ${job.name}`)(error);
        return openEach(rest);
      }
    };
    return openEach(list.all.filter(({ sourceKind, source }) => sourceKind === 'folder' && isWithin(path, source)));
  }

  /** Two drives may have pools of one name, so the pool's GUID decides. */
  private jobFilling({ devices, known }: BackupNeeds, copy: string): BackupJob | undefined {
    const pool = devices.pools.find(({ name }) => name === poolOf(copy));
    return this.needs.list.all.find(
      (job) => known.find(job.targetPool ?? '')?.guid === pool?.guid && copyIn(poolOf(copy), job) === copy,
    );
  }
}
