import { join } from 'node:path';
import { z } from 'zod';
import { messageOf, PoolbarError } from '../../common/errors';
import { poolOf } from '../../common/text';
import { backupJob, type BackupJob, type BackupPlan, type BackupRequest } from '../../contract/snapshots';
import { stateFolder } from '../../platform/locations';
import { logError } from '../../platform/log';
import { StateFile, type Report } from '../../platform/state-file';
import { backUp, parseTarget, type BackupNeeds } from '../../storage/backups/backup';
import { connectRemote } from '../../storage/backups/remote';
import { locate } from '../../storage/devices/locate';
import type { OpenPools } from '../../storage/pools/open-pools';
import type { PoolCommands } from '../../storage/pools/pool-commands';
import type { Alerts } from '../watch/alerts';
import { isBackupDue, jobsOfArrivals } from './due';
import type { Tasks } from './tasks';

type Consent = Pick<BackupRequest, 'force' | 'trust'>;

export type PassphraseSource = (poolGuid: string, dataset: string) => string | undefined;

interface Needs {
  storage(): Promise<BackupNeeds & { pools: OpenPools; commands: PoolCommands }>;
  tasks: Tasks;
  alerts: Alerts;
  passphraseOf: PassphraseSource;
  report: Report;
  onChange(): void;
}

/** Backups, once or as saved jobs. */
export class BackupJobs {
  private readonly file: StateFile<{ jobs: BackupJob[] }>;
  private readonly busyTargets = new Set<string>();
  private pluggedIn = new Set<string>();

  constructor(private readonly needs: Needs) {
    const schema = z.object({ jobs: z.array(backupJob) });
    this.file = new StateFile(join(stateFolder(), 'backups.json'), schema, { jobs: [] }, needs.report);
  }

  get all(): BackupJob[] {
    return this.file.value.jobs;
  }

  named(name: string): BackupJob {
    const job = this.all.find((each) => each.name === name);
    if (!job) throw new PoolbarError('missing', `There is no backup job called ${name}.`);
    return job;
  }

  /** A host's key is settled now, while someone is there to ask. */
  async add(plan: BackupPlan, trust?: string): Promise<void> {
    if (this.all.some(({ name }) => name === plan.name))
      throw new PoolbarError('in-use', `A backup job called ${plan.name} already exists.`);
    const { zfs, known, devices } = await this.needs.storage();
    await zfs.run(['zfs', 'list', '--', plan.source]);
    const { host, dataset } = parseTarget(
      plan.target,
      plan.source,
      known.all.map(({ name }) => name),
    );
    const pool = host
      ? null
      : (devices.pools.find(({ name }) => name === poolOf(dataset)) ??
        known.all.findLast(({ name }) => name === poolOf(dataset)));
    if (pool === undefined)
      throw new PoolbarError('missing', `Poolbar knows no pool called ${poolOf(dataset)}. Open it first.`);
    if (host && plan.when === 'plugged-in')
      throw new PoolbarError('invalid', 'Another machine can’t be plugged in. Choose a time.');
    if (host) (await connectRemote(host, trust)).close();
    if (pool) this.pluggedIn.add(pool.guid);
    this.write([
      ...this.all,
      { ...plan, targetPool: pool?.guid ?? null, lastAttempt: null, lastSuccess: null, lastError: null },
    ]);
  }

  /** The copy stays. */
  remove(name: string): void {
    const job = this.named(name);
    this.write(this.all.filter((each) => each !== job));
  }

  follow(rename: (dataset: string) => string): void {
    this.write(this.all.map((job) => ({ ...job, source: rename(job.source) })));
  }

  async once(request: BackupRequest, subject: string | null = null, signal?: AbortSignal): Promise<string> {
    const { source, target } = request;
    if (this.busyTargets.has(target)) throw new PoolbarError('busy', `A backup to ${target} is running already.`);
    this.busyTargets.add(target);
    return this.needs.tasks
      .run({ title: `Back up ${source} to ${target}`, cancellable: true, subject, signal }, async (context) =>
        backUp(await this.needs.storage(), request, context),
      )
      .finally(() => this.busyTargets.delete(target));
  }

  async run(name: string, consent: Consent = {}, signal?: AbortSignal): Promise<string> {
    const job = this.named(name);
    const note = (changes: Partial<BackupJob>): void =>
      this.write(this.all.map((each) => (each.name === name ? { ...each, ...changes } : each)));
    if (this.busyTargets.has(job.target)) throw new PoolbarError('busy', `${name} is running already.`);
    note({ lastAttempt: Date.now() });
    try {
      const result = await this.withTargetOpen(job, () => this.once({ ...job, ...consent }, `backup ${name}`, signal));
      note({ lastSuccess: Date.now(), lastError: null });
      return result;
    } catch (error) {
      note({ lastError: messageOf(error) });
      throw error;
    }
  }

  /** A pool that is closed is opened and unlocked for the work, and ejected after it. */
  async withTargetOpen<T>({ targetPool }: BackupJob, work: () => Promise<T>): Promise<T> {
    const storage = await this.needs.storage();
    const pool = storage.known.find(targetPool ?? '');
    if (!pool || storage.devices.pools.some(({ guid }) => guid === pool.guid)) return work();
    await storage.pools.open({ ...pool, readOnly: false });
    try {
      for (const { name, locked, encryptionRoot } of await storage.zfs.datasets(pool.name)) {
        const passphrase = locked && encryptionRoot === name && this.needs.passphraseOf(pool.guid, name);
        if (passphrase) await storage.commands.run(['zfs', 'load-key', name], `${passphrase}\n`).catch(logError);
      }
      return await work();
    } finally {
      await storage.commands.run(['zpool', 'export', pool.name]);
    }
  }

  async runDue(): Promise<void> {
    for (const job of this.all) {
      if (isBackupDue(job, Date.now()) && !this.busyTargets.has(job.target)) await this.runUnattended(job.name, false);
    }
  }

  /** Runs the jobs whose disk has arrived since the last look. */
  async runPluggedIn({ known, devices }: Pick<BackupNeeds, 'known' | 'devices'>): Promise<void> {
    const present = new Set<string>();
    const jobs = this.all.filter(({ when }) => when === 'plugged-in');
    for (const pool of known.all.filter(({ guid }) => jobs.some(({ targetPool }) => targetPool === guid))) {
      if ((await locate(devices.candidates, pool.members)).size === pool.members.length) present.add(pool.guid);
    }
    const arrived = jobsOfArrivals(jobs, this.pluggedIn, present);
    this.pluggedIn = present;
    for (const { name } of arrived) await this.runUnattended(name, true);
  }

  private async runUnattended(name: string, announce: boolean): Promise<void> {
    const { alerts } = this.needs;
    try {
      const result = await this.run(name);
      const { devices } = await this.needs.storage();
      const ejected = !devices.pools.some(({ guid }) => guid === this.named(name).targetPool);
      if (announce) alerts.tell(`The backup ${name} is done`, ejected ? `${result} You can unplug its disk.` : result);
    } catch (error) {
      alerts.tellOnce(`backup ${name} ${messageOf(error)}`, `The backup ${name} failed`, messageOf(error));
    }
  }

  private write(jobs: BackupJob[]): void {
    this.file.write({ jobs });
    this.needs.onChange();
  }
}
