import { oneAtATime } from '../../common/async';
import { PoolbarError } from '../../common/errors';
import { renamed } from '../../common/text';
import { poolOf } from '../../common/zfs-names';
import type { BackupJob } from '../../contract/backups';
import { logError, passOver } from '../../platform/log';
import type { Devices } from '../../storage/devices/devices';
import type { KnownPool, KnownPools } from '../../storage/pools/known-pools';
import type { OpenPools } from '../../storage/pools/open-pools';
import type { PoolCommands } from '../../storage/pools/pool-commands';
import type { Zfs } from '../../storage/zfs';

export type PassphraseSource = (poolGuid: string, dataset: string) => Promise<string | undefined>;

export interface TargetPoolStorage {
  zfs: Zfs;
  devices: Devices;
  known: KnownPools;
  pools: OpenPools;
  commands: PoolCommands;
}

/** Opens a job's pool for as long as any work needs it. It is known by its GUID, whatever its name is by now. */
export class TargetPools {
  /** How much work uses each pool that we opened. */
  private readonly users = new Map<string, number>();
  private readonly opening = new Set<string>();
  private readonly queues = new Map<string, ReturnType<typeof oneAtATime>>();

  constructor(private readonly passphraseOf: PassphraseSource) {}

  /** `work` gets the job with its target's present name. A pool that was closed is ejected again afterwards. */
  async use<T>(storage: TargetPoolStorage, job: BackupJob, work: (job: BackupJob) => Promise<T>): Promise<T> {
    if (job.targetPool === null) return work(job);
    const pool = storage.known.find(job.targetPool);
    if (!pool)
      throw new PoolbarError('missing', `The pool that ${job.name} backs up to is not known here. Open it once.`);
    const inTurn = this.queues.get(pool.guid) ?? oneAtATime();
    this.queues.set(pool.guid, inTurn);
    const name = await inTurn(() => this.enter(storage, pool));
    const leave = (): Promise<void> => inTurn(() => this.leave(storage, pool, name));
    let result: T;
    try {
      result = await work({ ...job, target: renamed(job.target, poolOf(job.target), name) });
    } catch (error) {
      await leave().catch(passOver(`Ejecting ${name}`));
      throw error;
    }
    await leave();
    return result;
  }

  /** Whether a job's pool is open only for the work that uses it now. */
  willEject({ targetPool }: BackupJob): boolean {
    return this.users.has(targetPool ?? '');
  }

  private async enter(storage: TargetPoolStorage, pool: KnownPool): Promise<string> {
    const { devices, pools } = storage;
    const open = devices.pools.find(({ guid }) => guid === pool.guid);
    const users = this.users.get(pool.guid);
    if (open && users) this.users.set(pool.guid, users + 1);
    if (open) return open.name;
    // Another disk of the same name is open, or another job is just opening one.
    const isTaken = devices.pools.some(({ name }) => name === pool.name) || this.opening.has(pool.name);
    this.opening.add(pool.name);
    const opened = pools.open(
      { ...pool, readOnly: false },
      isTaken ? `${pool.name}-${pool.guid.slice(-4)}` : undefined,
    );
    const name = await opened.finally(() => this.opening.delete(pool.name));
    this.users.set(pool.guid, 1);
    await this.unlock(storage, pool.guid, name).catch(passOver(`Unlocking ${name}`));
    return name;
  }

  private async unlock({ zfs, commands }: TargetPoolStorage, guid: string, pool: string): Promise<void> {
    for (const { name, locked, encryptionRoot } of await zfs.catalog.datasets(pool)) {
      const passphrase = locked && encryptionRoot === name && (await this.passphraseOf(guid, name));
      if (passphrase) await commands.run(['zfs', 'load-key', name], `${passphrase}\n`).catch(logError);
    }
  }

  private async leave({ commands, known }: TargetPoolStorage, pool: KnownPool, name: string): Promise<void> {
    const users = this.users.get(pool.guid) ?? 0;
    if (users > 1) this.users.set(pool.guid, users - 1);
    if (users !== 1) return;
    this.users.delete(pool.guid);
    await commands.run(['zpool', 'export', name]);
    known.update(pool.guid, { name: name.replace(`-${pool.guid.slice(-4)}`, '') });
  }
}
