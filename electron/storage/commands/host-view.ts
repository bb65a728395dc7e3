import { sleep } from '../../common/async';
import { poolOf } from '../../common/zfs-names';
import { log } from '../../platform/log';
import { changedByCommand, type Changed } from '../../zfs/changes';
import type { CommandLine } from '../../zfs/commands/command-line';
import type { Effect } from '../../zfs/commands/grammar';
import type { Devices, Lease } from '../devices/devices';
import type { Mounts, WithdrawalScope } from '../mounts/mounts';

const ROLLS_BACK = ['program', 'receive', 'rollback'];
/** The subcommands that change what is inside a mount, even when the mounts themselves stay. */
const REWRITES_FILES = [...ROLLS_BACK, 'destroy', 'rename'];
/** The host has cached nothing about the mounts that these add or take away. */
const MOUNTS_AFRESH = ['create', 'clone', 'import', 'export'];

interface Cause {
  lease?: Lease;
  command?: CommandLine;
}

/** The pool whose files a command may have replaced wholesale, which raises no file event. */
const poolRewrittenBy = (command?: CommandLine): string | undefined =>
  command && ROLLS_BACK.includes(command.subcommand) ? poolOf(command.words[0] ?? '') : undefined;

/** Keeps what the host shows in line with the guest. */
export class HostView {
  constructor(
    private readonly devices: Devices,
    private readonly mounts: Mounts,
    /** Tells whoever shows the state that it may have changed. */
    readonly announceChange: (changed?: Changed) => void,
  ) {}

  /** Call it after something changed in the guest. Returns the problems that are new. */
  async update(
    changes: Effect,
    { lease, command }: Cause = {},
    rewritten = poolRewrittenBy(command),
  ): Promise<string[]> {
    // ZFS counts the blocks of new files only when it syncs, which raises no file event.
    if (command?.is('zpool sync')) return this.mounts.showChanges();
    if (changes === 'nothing') return [];
    const { devices, mounts } = this;
    const subcommand = command?.subcommand ?? '';
    if (ROLLS_BACK.includes(subcommand)) await mounts.announceRollback();
    const ended = performance.now();
    const before = JSON.stringify(mounts.inGuest);
    const { cacheMilliseconds } = mounts.host;
    const problems = await Promise.all([
      changes === 'state' ? [] : this.updateMounts(rewritten),
      changes === 'devices' ? devices.reconcile(lease, command?.is('zpool create')) : [],
    ]);
    const moved = JSON.stringify(mounts.inGuest) !== before && !MOUNTS_AFRESH.includes(subcommand);
    // Over NFS and sshfs the host's kernel can't be told to forget, so we wait until it has.
    if (moved || REWRITES_FILES.includes(subcommand)) await sleep(cacheMilliseconds - (performance.now() - ended));
    this.announceChange(command && changedByCommand(command));
    for (const problem of problems.flat()) log(problem);
    return problems.flat();
  }

  /** Reconciles everything after a command in the guest, which may have done anything. */
  updateAfterAnything(): Promise<string[]> {
    return this.update('mounts', {}, '');
  }

  /** Drops the host's caches after work in the guest changed files. `rewritten` names a dataset that was received into. */
  async showChangedFiles(rewritten?: string): Promise<void> {
    this.announceChange(rewritten ? [{ name: rewritten, withChildren: true }] : null);
    const [problems] = await Promise.all([
      this.mounts.showChanges(rewritten),
      sleep(this.mounts.host.cacheMilliseconds),
    ]);
    for (const problem of problems) log(problem);
  }

  private async updateMounts(rewritten?: string): Promise<string[]> {
    const hadMounts = this.mounts.host.active.length > 0;
    const problems = await this.mounts.reconcile();
    return hadMounts ? [...problems, ...(await this.mounts.showChanges(rewritten))] : problems;
  }

  /** Does some work in the guest while the host has let go of some datasets. */
  async withoutMounts(
    matches: (dataset: string) => boolean,
    force: boolean,
    work: () => Promise<void>,
    scope?: WithdrawalScope,
  ): Promise<void> {
    let restore: (() => void) | undefined;
    try {
      restore = await this.mounts.withdraw(matches, force, scope);
      await this.mounts.releaseDatasets();
      await work();
    } finally {
      restore?.();
      await this.update('mounts');
    }
  }
}
