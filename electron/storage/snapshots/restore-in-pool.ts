import { randomBytes } from 'node:crypto';
import { PoolbarError } from '../../common/errors';
import { timeStamp } from '../../common/format';
import { groupBy, joinPath, lines, poolOf } from '../../common/text';
import { groupId, userId } from '../../host/run';
import { GuestSignal } from '../../platform/frames';
import { passOver } from '../../platform/log';
import { collect, needsNewGuest, type Outcome } from '../../vm/process';
import type { HostView } from '../commands/host-view';
import type { Zfs } from '../zfs';
import { inFolder, STAGING_PREFIX, type BrowsingNeeds } from './browsing';
import { nulTerminated } from './file-states';
import type { Job } from './restore-jobs';
import { destroysAnything, type Step } from './restore-plan';

export interface RestoreNeeds extends BrowsingNeeds {
  zfs: Zfs;
  hostView: HostView;
}

const PARTLY_DONE = 3;

/** The end of the first complaint, past bash's grumble that a folder in a detached mount has no path. */
export const causeIn = (stderr: string): string =>
  lines(stderr)
    .find((line) => !line.includes('getcwd'))
    ?.replace(/.*: /, '') ?? 'it was interrupted';

/** Copies everything beside its destination first, and then swaps, so no half file is ever there. */
class Restoration {
  /** Of the snapshots that hold what is replaced. */
  private label: string | null = null;
  private readonly stagings = new Map<Job, string>();
  private readonly placed: Job[] = [];

  constructor(
    private readonly needs: RestoreNeeds,
    private readonly jobs: Job[],
    private readonly signal: AbortSignal,
  ) {}

  async perform(): Promise<string | null> {
    const { guest, hostView } = this.needs;
    const working = this.jobs.filter(({ steps }) => steps.length > 0);
    const began = working.some(({ steps }) => destroysAnything(steps)) ? await this.snapshot() : null;
    try {
      for (const job of working) await this.stage(job);
      this.signal.throwIfAborted();
      // Copying can take long, and what a program saved meanwhile must not be lost either.
      if (began && (await this.wasWrittenSince(began))) await this.snapshot();
      for (const job of working) await this.place(job);
    } finally {
      const folders = [...this.stagings].map(([{ folder }, name]) => joinPath(folder, name));
      await guest
        .run(['rm', '-rf', '--one-file-system', '--', ...folders])
        .catch(passOver('Clearing up after a restore'));
      await this.finishFolders().finally(() => hostView.showChangedFiles());
    }
    return this.label;
  }

  /** Returns the guest's time before it. */
  private async snapshot(): Promise<string> {
    const { guest, zfs } = this.needs;
    // Files get the kernel's coarse time, which lags.
    const began = (await guest.run(['date', '-d', '-0.05 seconds', '+%s.%N'])).trim();
    const label = `before-restore-${timeStamp(new Date())}.${`${Date.now()}`.slice(-3)}`;
    const datasets = new Set(this.jobs.map(({ into }) => into.source));
    for (const inOnePool of groupBy(datasets, poolOf).values())
      await zfs.run(['zfs', 'snapshot', ...inOnePool.map((dataset) => `${dataset}@${label}`)]);
    this.label = label;
    return began;
  }

  private async wasWrittenSince(time: string): Promise<boolean> {
    const leaving = this.jobs.flatMap(({ folder, steps }) =>
      steps.filter((step) => destroysAnything([step])).map(({ to }) => joinPath(folder, to)),
    );
    const find = ['find', '-files0-from', '-', '-xdev', '-newerct', `@${time}`, '-print', '-quit'];
    return (await this.needs.guest.attempt(find, nulTerminated(leaving))).stdout !== '';
  }

  private runFor({ from }: Job, command: string[], input: Buffer, signal?: AbortSignal): Promise<Outcome> {
    const { guest, mounts } = this.needs;
    const process = guest.spawn(from ? inFolder(mounts, from.source, from.path, command) : command);
    const stop = (): void => process.kill(GuestSignal.SIGTERM);
    signal?.addEventListener('abort', stop);
    return collect(process, input).finally(() => signal?.removeEventListener('abort', stop));
  }

  private async stage(job: Job): Promise<void> {
    this.signal.throwIfAborted();
    const name = STAGING_PREFIX + randomBytes(4).toString('hex');
    const copied = job.steps.filter(({ verb }) => verb === 'add' || verb === 'replace').map(({ from }) => `./${from}`);
    this.stagings.set(job, name);
    const outcome = await this.runFor(job, ['stage-copies', job.folder, name], nulTerminated(copied), this.signal);
    if (outcome.stderr.startsWith('stage-copies: No such file')) return this.restoreInOlderGuest(job);
    if (outcome.status !== 0) throw this.failure(job, outcome);
  }

  /** The last release's guest runs on after an upgrade, and can swap one file or folder. */
  private async restoreInOlderGuest(job: Job): Promise<void> {
    const copies = job.steps.filter(({ verb }) => verb !== 'folder');
    if (this.jobs.length > 1 || copies.some(({ verb }) => verb !== 'add' && verb !== 'replace')) throw needsNewGuest();
    for (const { from, to } of copies) {
      const restore = ['restore', `./${from}`, joinPath(job.folder, to), `${userId}:${groupId}`];
      const outcome = await this.runFor(job, restore, Buffer.alloc(0), this.signal);
      if (outcome.status !== 0) throw this.failure(job, outcome);
    }
    this.stagings.delete(job);
  }

  private takeSteps(job: Job, steps: Step[]): Promise<Outcome> {
    const command = ['put-in-place', job.folder, this.stagings.get(job) ?? '', `${userId}`, `${groupId}`];
    return this.runFor(job, command, nulTerminated(steps.flatMap(({ verb, from, to }) => [verb, from, to])));
  }

  private async place(job: Job): Promise<void> {
    if (!this.stagings.has(job)) return;
    const outcome = await this.takeSteps(
      job,
      job.steps.filter(({ verb }) => verb !== 'attributes'),
    );
    if (outcome.status !== 0) throw this.failure(job, outcome);
    this.placed.push(job);
  }

  /** Last, since all else changes a folder's time. */
  private async finishFolders(): Promise<void> {
    for (const job of this.placed) {
      const steps = job.steps.filter(({ verb }) => verb === 'attributes');
      const { status, stderr } = steps.length > 0 ? await this.takeSteps(job, steps) : { status: 0, stderr: '' };
      if (status === 0) continue;
      const message = `The files are restored, but not the attributes of a folder in ${job.folder}: ${causeIn(stderr)}.`;
      throw new PoolbarError('guest', message, stderr);
    }
    const folders = this.placed.map(({ folder }) => folder);
    if (folders.length > 0) await this.needs.guest.run(['sync', '-f', '--', ...folders]);
  }

  private failure(job: Job, { status, stderr }: Outcome): PoolbarError {
    const moves = job.steps.filter(({ verb }) => verb !== 'folder');
    const subject = joinPath(job.folder, moves.length === 1 ? (moves[0]?.to ?? '') : '');
    if (this.placed.length === 0 && status !== PARTLY_DONE)
      return new PoolbarError('guest', `${subject} was not restored, and is as it was: ${causeIn(stderr)}.`, stderr);
    const safety = this.label ? ` What was replaced is in the snapshot ${this.label}.` : '';
    return new PoolbarError(
      'guest',
      `The restore stopped halfway, at ${subject}: ${causeIn(stderr)}.${safety}`,
      stderr,
    );
  }
}

/** Returns the label of the snapshots that hold what was replaced or removed, if anything was. */
export const performJobs = (needs: RestoreNeeds, jobs: Job[], signal: AbortSignal): Promise<string | null> =>
  new Restoration(needs, jobs, signal).perform();
