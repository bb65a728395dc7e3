import { PoolbarError } from '../../common/errors';
import { groupBy, joinPath, lastSegment, lines } from '../../common/text';
import { poolOf } from '../../common/zfs-names';
import { needsNewGuest, restoreWithoutStaging, supports } from '../../compatibility/guests';
import { groupId, userId } from '../../host/user';
import { GuestSignal } from '../../platform/frames';
import { passOver } from '../../platform/log';
import { collect, type Outcome } from '../../vm/process';
import type { HostView } from '../commands/host-view';
import { nulTerminated } from '../history/file-states';
import { inFolder, STAGING_PURPOSE, type BrowsingNeeds } from '../history/read-files';
import { nextSafetyLabel } from '../snapshots/create';
import type { Stage, Staging } from '../staging/staging';
import type { Transfer } from '../transfer/transfer';
import type { Zfs } from '../zfs';
import { checkNobodyWrites } from './open-writers';
import { destroysAnything, type RestoreStep } from './plan';
import { findDestroyed, type FolderPlan } from './scan';
import { planStaging, shallowFolderOf } from './stage-copies';

export interface RestoreNeeds extends BrowsingNeeds {
  zfs: Zfs;
  hostView: HostView;
  staging: Staging;
}

export interface RestoreControl extends Partial<Transfer> {
  signal: AbortSignal;
  /** Goes on even where a program has a file open for writing. */
  force?: boolean;
}

const PARTLY_DONE = 3;

/** The end of the first complaint, past bash's grumble that a folder in a detached mount has no path. */
export const causeIn = (stderr: string): string =>
  lines(stderr)
    .find((line) => !line.includes('getcwd'))
    ?.replace(/.*: /, '') ?? 'it was interrupted';

/** Copies everything beside its destination first, and then swaps, so no half file is ever there. */
class PoolRestore {
  /** The label of the snapshots that hold what is replaced. */
  private label: string | null = null;
  /** Each plan's staging folder, and the steps that move its copies into place. */
  private readonly staged = new Map<FolderPlan, { name: string; steps: RestoreStep[] }>();
  private readonly placed: FolderPlan[] = [];

  constructor(
    private readonly needs: RestoreNeeds,
    private readonly plans: FolderPlan[],
    private readonly control: RestoreControl,
  ) {}

  async perform(): Promise<string | null> {
    const { staging, hostView } = this.needs;
    const working = this.plans.filter(({ steps }) => steps.length > 0);
    await this.checkWriters();
    try {
      await staging.run(async (stage) => {
        const began = working.some(({ steps }) => destroysAnything(steps)) ? await this.snapshot() : null;
        for (const plan of working) await this.stage(plan, stage);
        // Copying can take long. A program may have opened a file meanwhile, or saved one, which must not be lost.
        await this.checkWriters();
        this.control.signal.throwIfAborted();
        if (began && (await this.wasWrittenSince(began).catch(passOver('Looking for newer files', true))))
          await this.snapshot();
        for (const plan of working) await this.place(plan);
      });
    } finally {
      await this.finishFolders().finally(() => hostView.showChangedFiles());
    }
    return this.label;
  }

  private async checkWriters(): Promise<void> {
    if (!this.control.force) await checkNobodyWrites(this.needs, this.plans);
  }

  /** Returns the guest's time before it. */
  private async snapshot(): Promise<string> {
    const { guest, zfs } = this.needs;
    // Files get the kernel's coarse time, which lags.
    const began = (await guest.run(['date', '-d', '-0.05 seconds', '+%s.%N'])).trim();
    const label = nextSafetyLabel();
    const datasets = new Set(this.plans.map(({ into }) => into.source));
    for (const inOnePool of groupBy(datasets, poolOf).values())
      await zfs.run(['zfs', 'snapshot', ...inOnePool.map((dataset) => `${dataset}@${label}`)]);
    this.label = label;
    return began;
  }

  private async wasWrittenSince(time: string): Promise<boolean> {
    const search = { test: ['-newerct', `@${time}`], stopsAtFirst: true };
    for (const plan of this.plans) if ((await findDestroyed(this.needs, plan, search)).length > 0) return true;
    return false;
  }

  private runFor(
    { from }: FolderPlan,
    command: string[],
    input: Buffer,
    inner = '',
    signal?: AbortSignal,
  ): Promise<Outcome> {
    const { guest, mounts } = this.needs;
    const process = guest.spawn(from ? inFolder(mounts, from.source, joinPath(from.path, inner), command) : command);
    const stop = (): void => process.kill(GuestSignal.SIGTERM);
    signal?.addEventListener('abort', stop);
    return collect(process, input).finally(() => signal?.removeEventListener('abort', stop));
  }

  private async stage(plan: FolderPlan, stage: Stage): Promise<void> {
    if (!supports(this.needs.guest, 'stage-copies')) return this.restoreInOlderGuest(plan);
    const { signal } = this.control;
    const folder = shallowFolderOf(plan);
    const name = lastSegment(stage.guestPath(folder, STAGING_PURPOSE));
    const { runs, steps } = planStaging(plan, name);
    for (const { from, into, paths } of runs) {
      signal.throwIfAborted();
      const input = nulTerminated(paths.map((path) => `./${path}`));
      const outcome = await this.runFor(plan, ['stage-copies', folder, joinPath(name, into)], input, from, signal);
      if (outcome.status !== 0) throw this.failure(plan, outcome);
    }
    this.staged.set(plan, { name, steps });
  }

  private async restoreInOlderGuest(plan: FolderPlan): Promise<void> {
    if (this.plans.length > 1) throw needsNewGuest();
    for (const restore of restoreWithoutStaging(plan, `${userId}:${groupId}`)) {
      const outcome = await this.runFor(plan, restore, Buffer.alloc(0), '', this.control.signal);
      if (outcome.status !== 0) throw this.failure(plan, outcome);
    }
  }

  private async takeSteps(plan: FolderPlan, isWanted: (step: RestoreStep) => boolean): Promise<Outcome> {
    const { name = '', steps = [] } = this.staged.get(plan) ?? {};
    const words = steps.filter(isWanted).flatMap(({ verb, from, to }) => [verb, from, to]);
    if (words.length === 0) return { status: 0, stdout: '', stderr: '' };
    const command = ['put-in-place', shallowFolderOf(plan), name, `${userId}`, `${groupId}`];
    return this.runFor(plan, command, nulTerminated(words));
  }

  private async place(plan: FolderPlan): Promise<void> {
    if (!this.staged.has(plan)) return;
    const outcome = await this.takeSteps(plan, ({ verb }) => verb !== 'attributes');
    if (outcome.status !== 0) throw this.failure(plan, outcome);
    this.placed.push(plan);
  }

  /** Last, since all else changes a folder's time. */
  private async finishFolders(): Promise<void> {
    for (const plan of this.placed) {
      const { status, stderr } = await this.takeSteps(plan, ({ verb }) => verb === 'attributes');
      if (status === 0) continue;
      const message = `The files are restored, but not the attributes of a folder in ${plan.folder}: ${causeIn(stderr)}.`;
      throw new PoolbarError('guest', message, stderr);
    }
    const folders = this.placed.map(shallowFolderOf);
    if (folders.length > 0) await this.needs.guest.run(['sync', '-f', '--', ...folders]);
  }

  private failure(plan: FolderPlan, { status, stderr }: Outcome): PoolbarError {
    const moves = plan.steps.filter(({ verb }) => verb !== 'folder');
    const subject = joinPath(plan.folder, moves.length === 1 ? (moves[0]?.to ?? '') : '');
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
export const applyPlans = (needs: RestoreNeeds, plans: FolderPlan[], control: RestoreControl): Promise<string | null> =>
  new PoolRestore(needs, plans, control).perform();
