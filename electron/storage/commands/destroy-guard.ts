import { messageOf, toFailure } from '../../common/errors';
import { lines } from '../../common/text';
import { datasetOf, labelOf, poolOf } from '../../common/zfs-names';
import { UMOUNT_FAILURES, ZFS_FAILURES } from '../../vm/process';
import type { CommandLine } from '../../zfs/commands/command-line';
import { explainZfsFailure } from '../../zfs/errors';
import { parseDestroyPreview } from '../../zfs/listings';
import type { DatasetMount } from '../../zfs/mount-table';
import { nameSome } from '../../zfs/obstacles';
import type { Zfs } from '../zfs';
import { nothingDestroyed, obstaclesTo, programsUsingGuestFolder } from './destroy-obstacles';
import type { Caller } from './invocation';
import type { MountPoolNeeds } from './mount-pool';

const MAX_LOSSES_NAMED = 50;

/** Whether ZFS carries a command out piece by piece, so that a refusal can come after some pieces are gone. */
export function destroysPiecemeal(command: CommandLine): boolean {
  const [target = '', ...others] = command.words;
  if (target === '' || others.length > 0 || target.includes('#') || command.has('n')) return false;
  const isRecursive = command.has('r') || command.has('R');
  if (command.is('zfs rollback')) return isRecursive && target.includes('@');
  // Snapshots alone are destroyed in one transaction.
  if (command.is('zfs destroy')) return !command.has('d') && (target.includes('@') ? command.has('R') : isRecursive);
  return command.is('zpool destroy');
}

/** The datasets and snapshots that `zfs destroy FLAGS TARGET` would destroy. It throws if ZFS refuses outright. */
export async function previewDestroy(zfs: Zfs, flags: string, target: string): Promise<string[]> {
  const { items } = parseDestroyPreview(await zfs.run(['zfs', 'destroy', `-nvp${flags}`, '--', target]));
  // The preview lists a pool's top dataset, although that stays.
  return [...new Set(items)].filter((name) => name !== poolOf(name));
}

async function doomedByRollback(zfs: Zfs, snapshot: string, withClones: boolean): Promise<string[]> {
  const all = await zfs.catalog.snapshots(datasetOf(snapshot));
  const txg = all.find(({ name }) => name === snapshot)?.txg ?? Infinity;
  const later = all.filter((each) => each.txg > txg).map(({ name }) => name);
  const [first] = later;
  return first && withClones ? previewDestroy(zfs, 'R', `${datasetOf(first)}@${labelOf(first)}%`) : later;
}

/** What a command would destroy. Null if ZFS will refuse it, in its own words, before it changes anything. */
async function doomedBy(zfs: Zfs, command: CommandLine): Promise<string[] | null> {
  const [target = ''] = command.words;
  try {
    if (command.is('zfs rollback')) return await doomedByRollback(zfs, target, command.has('R'));
    return await previewDestroy(zfs, ['r', 'R'].filter((flag) => command.has(flag)).join(''), target);
  } catch (error) {
    const words = toFailure(error).detail ?? '';
    if (/dependent clones|does not exist|could not find any snapshots|^cannot open .* in name/.test(words)) return null;
    throw error;
  }
}

/**
 * Makes a piecemeal destruction all or nothing. It first looks for what ZFS would stumble over, and then unmounts
 * every doomed dataset, which finds any open file and can still be undone.
 */
export class DestroyGuard {
  /** Innermost first. */
  private readonly unmounted: DatasetMount[] = [];

  private constructor(
    private readonly needs: MountPoolNeeds,
    private readonly caller: Caller,
    private readonly doomed: readonly string[],
  ) {}

  /** Call it before the host lets go of its mounts. It throws if something is in the way. */
  static async check(needs: MountPoolNeeds, command: CommandLine, caller: Caller): Promise<DestroyGuard | null> {
    const { zfs, mounts } = needs;
    if (!destroysPiecemeal(command)) return null;
    const pool = poolOf(command.words[0] ?? '');
    if (command.is('zpool destroy')) {
      // A pool goes in one step, holds and all. Only its unmounting can stop halfway.
      const mounted = mounts.inGuest.map(({ dataset }) => dataset).filter((dataset) => poolOf(dataset) === pool);
      return new DestroyGuard(needs, caller, mounted);
    }
    await zfs.checkNotSuspended(pool, 'nothing in it can be destroyed');
    // Poolbar's own looks into snapshots would count as obstacles.
    await mounts.releaseDatasets();
    const doomed = await doomedBy(zfs, command);
    if (!doomed?.length) return null;
    const obstacles = await obstaclesTo(needs, doomed, { force: command.has('f') });
    if (obstacles.length > 0) throw nothingDestroyed(obstacles);
    return new DestroyGuard(needs, caller, doomed);
  }

  /** Call it right before the command. If a dataset is busy, it mounts the others again and throws. */
  async unmount(): Promise<void> {
    const { zfs } = this.needs;
    const doomed = new Set(this.doomed);
    const mounted = (await zfs.mounts()).filter(({ dataset, isVolume }) => !isVolume && doomed.has(dataset));
    for (const mount of mounted.toReversed().sort((a, b) => b.path.length - a.path.length)) {
      const { status, stderr } = await zfs.attempt(['/usr/bin/umount', mount.path], UMOUNT_FAILURES);
      if (status !== 0) {
        const programs = await programsUsingGuestFolder(this.needs, mount.path);
        await this.mountAgain(doomed);
        const users = nameSome(programs) || 'a program of another user or computer';
        const cause = stderr.includes('busy')
          ? `${mount.dataset} is busy: it is in use by ${users}. Close that first.`
          : `${mount.dataset} could not be unmounted.`;
        throw nothingDestroyed([cause], stderr.trim());
      }
      this.unmounted.push(mount);
    }
  }

  /** For a command that failed all the same: says what is gone, and mounts what is left. */
  async afterFailure(): Promise<void> {
    const { needs, caller, doomed } = this;
    if (doomed.length === 0) return;
    const pool = poolOf(doomed[0] ?? '');
    const { status, stdout, stderr } = await needs.zfs.attempt(
      ['zfs', 'list', '-Hro', 'name', '-t', 'all', pool],
      ZFS_FAILURES,
    );
    if (status !== 0)
      return caller.warn(`Poolbar could not find out what is left. ${explainZfsFailure(stderr).message}`);
    const left = new Set(lines(stdout));
    // A dataset stands for its snapshots.
    const gone = doomed.filter((name) => !left.has(name) && (!name.includes('@') || left.has(datasetOf(name))));
    caller.warn(
      gone.length > 0
        ? `Before it failed, ZFS destroyed ${nameSome(gone, MAX_LOSSES_NAMED)}.`
        : 'Nothing was destroyed.',
    );
    await this.mountAgain(left);
  }

  private async mountAgain(existing: ReadonlySet<string>): Promise<void> {
    const { zfs } = this.needs;
    const mount = async ({ dataset, path }: DatasetMount): Promise<void> => {
      const isLegacy = (await zfs.run(['zfs', 'get', '-Ho', 'value', 'mountpoint', dataset])).trim() === 'legacy';
      await zfs.run(isLegacy ? ['/usr/bin/mount', '-t', 'zfs', dataset, path] : ['zfs', 'mount', dataset]);
    };
    for (const each of this.unmounted.splice(0).reverse()) {
      if (!existing.has(each.dataset)) continue;
      await mount(each).catch((error) => this.caller.warn(`${each.dataset} is no longer mounted. ${messageOf(error)}`));
    }
  }
}
