import { join } from 'node:path';
import { z } from 'zod';
import { PoolbarError } from '../common/errors';
import { transportName } from '../contract/state';
import type { Helper } from '../host/helper/client';
import { couldMountNfs, mountAbilities } from '../host/mounts/choose-method';
import { imageFolder, imageId } from '../platform/installation';
import { logFolder, runFolder } from '../platform/locations';
import { StateFile, type Report } from '../platform/state-file';
import { system } from '../platform/system';
import { flagVariable, numberVariable } from '../platform/variables';
import { checkCoversNoSystemFolder } from '../storage/commands/altroot';
import { freePort } from '../storage/mounts/nfs/server';
import type { KnownPools } from '../storage/pools/known-pools';
import type { ShareSettings } from '../storage/shares/settings';
import type { StagingJournal } from '../storage/staging/journal';
import { assembleStorage, type Storage } from '../storage/storage';
import type { Machine } from '../vm/machine';
import { Ssh } from '../vm/ssh';
import type { Changed } from '../zfs/changes';
import { hookSeconds, watchdogSeconds, type Configuration } from './configuration';
import { startMountGuard } from './process/mount-guard';
import { OLDER_GUEST } from './process/upgrade';

/** One run of the guest, as the service uses it. */
export interface Session {
  storage: Storage;
  ssh: Ssh;
  /** The guest was left running by an earlier owner. */
  adopted: boolean;
  notices: string[];
}

export interface SessionOwner {
  machine: Machine;
  configuration: Configuration;
  known: KnownPools;
  journal: StagingJournal;
  shareSettings: ShareSettings;
  helper: Helper;
  report: Report;
  onChange(changed?: Changed): void;
  onRename(from: string, to: string): void;
}

/** What a VM was started with. Whoever adopts it goes by this, whatever their own environment says. */
const arrangement = z.object({
  plan: z.object({ root: z.string(), transport: transportName.or(z.literal('none')), notice: z.string().nullable() }),
  nfs: z.object({ port: z.number(), open: z.boolean(), portOnDemand: z.boolean().optional() }).nullable(),
});

async function chooseNfsPort({ identity }: Configuration): Promise<number> {
  const fixed = numberVariable('VM_NFS_PORT', 1, 65_535);
  const nfsPort = await freePort(fixed ?? identity.value.nfsPort);
  if (fixed && nfsPort !== fixed)
    throw new PoolbarError('in-use', `Port ${fixed} (VM_NFS_PORT) is in use by another program.`);
  identity.write({ ...identity.value, nfsPort });
  return nfsPort;
}

export async function openSession(owner: SessionOwner, cold: boolean): Promise<Session> {
  const { machine, configuration, known, journal, shareSettings, helper, report, onChange, onRename } = owner;
  const { memoryMb, cpus, mounts } = configuration.effective;
  // Read now, so that a bad value fails the start and not a watcher later.
  hookSeconds();
  watchdogSeconds();
  const { hostId, installId } = configuration.identity.value;
  const helperVersion = await helper.version();
  const abilities = await mountAbilities(helperVersion !== null);
  const fresh = { plan: await configuration.mountPlan(abilities), nfs: null };
  const record = new StateFile(join(runFolder(), 'session.json'), arrangement, fresh, report);
  if (!(await machine.leftRunning())) {
    checkCoversNoSystemFolder(fresh.plan.root);
    const open = flagVariable('POOLBAR_NFS_OPEN');
    const serves = open || fresh.plan.transport !== 'fuse' || couldMountNfs(mounts, abilities);
    const portOnDemand = system.nfsRoute === 'socket' && !open && !process.env.VM_NFS_PORT;
    record.write({ ...fresh, nfs: serves ? { port: await chooseNfsPort(configuration), open, portOnDemand } : null });
  }
  const { plan, nfs } = record.value;
  if (system.nfsRoute === 'socket' && nfs) startMountGuard();
  const sshPort = numberVariable('VM_SSH_PORT', 1, 65_535);
  const options = {
    imageFolder: imageFolder(),
    name: process.env.LINUX_QEMU_VM_NAME || 'poolbar',
    bootSeconds: numberVariable('LINUX_QEMU_WAIT_TIMEOUT', 1, 86_400) ?? 180,
    mountRoot: plan.root,
    ...{ memoryMb, cpus, hostId, cold },
  };

  return machine.start(options, async (guest, step, adopted) => {
    const folders = { runFolder: runFolder(), logFolder: logFolder() };
    const storage = assembleStorage({
      guest,
      adopted,
      plan,
      abilities,
      nfs,
      helper,
      helperVersion,
      known,
      journal,
      shareSettings,
      installId,
      report,
      onChange,
      onRename,
      ...folders,
    });
    const ssh = new Ssh(guest, () => configuration.sshKeys());
    if (!adopted) {
      await storage.mounts.dropDead();
      if (sshPort) await step('Opening the SSH port', () => ssh.listen(sshPort));
    }
    await storage.mounts.forTasks.sweep(adopted);
    await step('Opening pools', () => storage.pools.restore());
    const outdated = machine.runningImage !== imageId();
    return {
      storage,
      ssh,
      adopted,
      notices: [plan.notice ?? [], outdated ? OLDER_GUEST : []].flat(),
    };
  });
}
