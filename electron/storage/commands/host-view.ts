import { sleep } from '../../common/async';
import { log } from '../../platform/log';
import type { Effect } from '../../zfs/grammar';
import type { Devices, Lease } from '../devices/devices';
import type { Mounts } from '../mounts/mounts';

const ROLLS_BACK = ['program', 'receive', 'rollback'];
/** These change what is inside a mount, even when the mounts themselves stay. */
const REWRITES_FILES = [...ROLLS_BACK, 'destroy', 'rename'];
/** The host has cached nothing about the mounts that these add or take away. */
const MOUNTS_AFRESH = ['create', 'clone', 'import', 'export'];

/** Keeps what the host shows in line with the guest. */
export class HostView {
  constructor(
    private readonly devices: Devices,
    private readonly mounts: Mounts,
    /** Tells whoever shows the state that it may have changed. */
    readonly announceChange: () => void,
  ) {}

  /** Call it after something changed in the guest. Returns the problems that are new. */
  async update(changes: Effect, lease?: Lease, subcommand = ''): Promise<string[]> {
    if (changes === 'nothing') return [];
    const { devices, mounts } = this;
    if (ROLLS_BACK.includes(subcommand)) await mounts.announceRollback();
    const ended = performance.now();
    const before = JSON.stringify(mounts.inGuest);
    const { cacheMilliseconds } = mounts.host;
    const problems = await Promise.all([
      changes === 'state' ? [] : mounts.reconcile(),
      changes === 'devices' ? devices.reconcile(lease) : [],
    ]);
    const moved = JSON.stringify(mounts.inGuest) !== before && !MOUNTS_AFRESH.includes(subcommand);
    // The host's kernel can't be told to forget, so we outwait what it remembers.
    if (moved || REWRITES_FILES.includes(subcommand)) await sleep(cacheMilliseconds - (performance.now() - ended));
    this.announceChange();
    for (const problem of problems.flat()) log(problem);
    return problems.flat();
  }

  /** For work in the guest that changed files behind the host's back. */
  async showChangedFiles(): Promise<void> {
    this.announceChange();
    await sleep(this.mounts.host.cacheMilliseconds);
  }

  /** Does some work in the guest while the host has let go of some datasets. */
  async withoutMounts(matches: (dataset: string) => boolean, force: boolean, work: () => Promise<void>): Promise<void> {
    let restore: (() => void) | undefined;
    try {
      restore = await this.mounts.withdraw(matches, force);
      await this.mounts.releaseDatasets();
      await work();
    } finally {
      restore?.();
      await this.update('mounts');
    }
  }
}
