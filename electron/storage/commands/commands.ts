import { messageOf } from '../../common/errors';
import { isWithin } from '../../common/text';
import { CommandLine, inputOf } from '../../zfs/commands/command-line';
import { changesDisk } from '../../zfs/commands/disk-changes';
import type { Tool } from '../../zfs/commands/grammar';
import type { DatasetMount } from '../../zfs/mount-table';
import type { Lease } from '../devices/devices';
import { closesPool } from '../export-gate';
import type { Ownership } from '../mounts/ownership';
import { prepareNewPool, takeAltroot } from './altroot';
import { DestroyGuard } from './destroy-guard';
import { prepareDeviceArguments, type DeviceArgumentNeeds } from './device-arguments';
import { prepareFileArguments } from './file-arguments';
import { warningsOfHiddenFiles } from './hidden-files';
import type { HostView } from './host-view';
import { importPools, type ImportNeeds } from './import';
import type { Caller, Invocation } from './invocation';
import {
  checkShareValues,
  noteShareRequest,
  shareRequestOf,
  warnOfUnservedShares,
  type ShareRequest,
} from './share-commands';

const MAY_HIDE_FILES = ['create', 'clone', 'rename', 'set', 'inherit', 'receive', 'mount'];

export interface CommandsNeeds extends ImportNeeds, DeviceArgumentNeeds {
  ownership: Ownership;
  hostView: HostView;
  onRename(from: string, to: string): void;
}

/** Runs zfs and zpool so that host paths work, and the host shows the result before the command returns. */
export class Commands {
  constructor(private readonly needs: CommandsNeeds) {}

  /** Returns the exit status. */
  async attempt(tool: Tool, args: readonly string[], caller: Caller): Promise<number> {
    const { devices, hostView } = this.needs;
    const command = new CommandLine(tool, args);
    const { changes } = command.grammar;
    const steps: (() => Promise<void> | void)[] = [];
    const lease: Lease = changes === 'devices' ? devices.lease() : new Set();
    const invocation: Invocation = { command, caller, lease, afterwards: (step) => steps.push(step) };
    const problems: string[] = [];
    const mountedBefore = this.needs.mounts.inGuest;
    const sharing = caller.isUser ? shareRequestOf(command, this.needs.mounts) : null;
    let status: number;
    try {
      if (caller.isUser) checkShareValues(command, this.needs.mounts);
      status = await (sharing ? this.attemptAndShare(invocation, sharing) : this.prepareAndAttempt(invocation));
    } finally {
      for (const step of steps.reverse())
        await Promise.resolve(step()).catch((error) => problems.push(messageOf(error)));
      problems.push(...(await hostView.update(changes, { lease, command })));
      for (const problem of problems) caller.warn(problem);
    }
    if (status === 0 && MAY_HIDE_FILES.includes(command.subcommand) && tool === 'zfs')
      await this.warnOfHiddenFiles(caller, mountedBefore);
    const isUnserved = status === 0 && sharing && (await warnOfUnservedShares(this.needs.mounts, sharing, caller));
    return status || (problems.length > 0 || (isUnserved && sharing.verb === 'share') ? 1 : 0);
  }

  /** The user's word is noted before the shares follow the command, so that a share with a new value never drops out. */
  private async attemptAndShare(invocation: Invocation, request: ShareRequest): Promise<number> {
    const { mounts } = this.needs;
    // The guest's ZFS shares nothing itself, so it would refuse to unshare. It only words the other refusals.
    if (request.verb === 'unshare')
      return (await noteShareRequest(mounts, request)) ? 0 : this.prepareAndAttempt(invocation);
    const status = await this.prepareAndAttempt(invocation);
    if (status === 0) await noteShareRequest(mounts, request);
    return status;
  }

  private async warnOfHiddenFiles(caller: Caller, before: readonly DatasetMount[]): Promise<void> {
    const { zfs, mounts } = this.needs;
    for (const warning of await warningsOfHiddenFiles(zfs, before, mounts.inGuest)) caller.warn(warning);
  }

  private async prepareAndAttempt(invocation: Invocation): Promise<number> {
    const { needs } = this;
    const { devices, mounts, ownership } = needs;
    const { command, caller } = invocation;
    await prepareFileArguments(needs, invocation);
    if (command.is('zpool import')) return importPools(needs, invocation);
    if (command.is('zpool create') && !devices.pools.some(({ name }) => name === command.words[0])) {
      await prepareNewPool(invocation, mounts.root, mounts.automatic);
    }
    if (command.is('zpool split') && command.has('R')) command.add('R', (await takeAltroot(invocation)) ?? mounts.root);
    await prepareDeviceArguments(needs, invocation);
    const guard = await DestroyGuard.check(needs, command, caller);
    if (command.grammar.unmounts && !command.has('n')) await this.withdrawHostMounts(invocation);
    await this.withdrawAttachedVolumes(invocation);
    const mayUnmount = ['mounts', 'devices'].includes(command.grammar.changes) && command.subcommand !== 'create';
    if (mayUnmount) await mounts.releaseDatasets();
    await guard?.unmount();
    let succeeded = false;
    if (guard) invocation.afterwards(() => (succeeded ? undefined : guard.afterFailure()));

    const created = command.subcommand === 'create' && !command.has('n') ? ownership.expect(command) : null;
    const leave = closesPool(command.argv) ? await needs.zfs.exportGate.enter(command.argv) : undefined;
    const status = await caller
      .attempt(command.argv, command.is('zfs send') ? 'binary-output' : inputOf(command))
      .finally(leave);
    succeeded = status === 0;
    created?.(succeeded);
    const [from, to] = command.words;
    if (succeeded && command.is('zfs rename') && from && to) {
      mounts.attached.follow(from, to);
      needs.onRename(from, to);
    }
    return status;
  }

  /** A program that has a volume's file open must not have the disk changed under it. The file comes back afterwards. */
  private async withdrawAttachedVolumes({ command, afterwards }: Invocation): Promise<void> {
    const { mounts } = this.needs;
    const changed = mounts.inGuest.filter(({ dataset, isDisk }) => isDisk && changesDisk(command, dataset));
    if (changed.length === 0) return;
    const isChanged = (name: string): boolean => changed.some(({ dataset }) => dataset === name);
    afterwards(await mounts.withdraw(isChanged, false, { withSnapshots: false }));
  }

  /** The host lets go first, so that a folder in use refuses the command, as it would natively. */
  private async withdrawHostMounts({ command, afterwards }: Invocation): Promise<void> {
    const { mounts, devices, zfs } = this.needs;
    const named = command.words.map((word) => mounts.inGuest.find(({ path }) => path === word)?.dataset ?? word);
    const matches = (dataset: string): boolean => command.has('a') || named.some((name) => isWithin(dataset, name));
    for (const { name } of devices.pools) if (matches(name)) await zfs.checkNotSuspended(name);
    afterwards(await mounts.withdraw(matches, command.has('f')));
  }
}
