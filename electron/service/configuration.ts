import { randomBytes, randomInt } from 'node:crypto';
import { totalmem } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { PoolbarError } from '../common/errors';
import { mountMethod, settings, type Settings } from '../contract/state';
import { planMounts, type Abilities, type MountPlan } from '../host/mounts/choose-method';
import { stateFolder } from '../platform/locations';
import { StateFile, type Report } from '../platform/state-file';
import { system } from '../platform/system';
import { flagVariable, numberVariable } from '../platform/variables';
import { generateSshKeys, sshKeys, type SshKeys } from '../vm/ssh';

const identity = z.object({
  installId: z.string(),
  /** A pool that was not exported only opens without force for the host id that had it. */
  hostId: z.number(),
  nfsPort: z.number().optional(),
  ssh: sshKeys.optional(),
  /** Settled once: an install that has served NFS goes on mounting over it. */
  prefersFuse: z.boolean().optional(),
});

/** The settings that the environment fixes. */
export function overrides(): Partial<Settings> {
  const { POOLBAR_MOUNTS: method, POOLBAR_MOUNT_ROOT: mountRoot } = process.env;
  if (method && !mountMethod.safeParse(method).success) {
    throw new PoolbarError('invalid', `POOLBAR_MOUNTS must be auto, nfs, fuse or none, not "${method}".`);
  }
  const fixed = {
    memoryMb: numberVariable('VM_MEMORY_MB', 384, 1 << 20),
    cpus: numberVariable('VM_VCPUS', 1, 64),
    mounts: method || (flagVariable('ZFSBOX_SKIP_HOST_MOUNTS') && 'none'),
    mountRoot,
  };
  return Object.fromEntries(Object.entries(fixed).filter(([, value]) => value));
}

/** The most memory that the guest may be given: what this computer or container has, less 1 GiB for itself. */
export function maxMemoryMb(): number {
  const bytes = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  return Math.max(settings.parse({}).memoryMb, (Math.floor(bytes / 2 ** 29) - 2) * 512);
}

/** This install's settings and identity. */
export class Configuration {
  readonly settings: StateFile<Settings>;
  readonly identity: StateFile<z.infer<typeof identity>>;

  constructor(report: Report) {
    this.settings = new StateFile(join(stateFolder(), 'settings.json'), settings, settings.parse({}), report);
    const fresh = { installId: randomBytes(4).toString('hex'), hostId: randomInt(1, 2 ** 31) };
    this.identity = new StateFile(join(stateFolder(), 'identity.json'), identity, fresh, report);
    const { nfsPort, prefersFuse = nfsPort === undefined } = this.identity.value;
    this.identity.write({ ...this.identity.value, prefersFuse });
  }

  get effective(): Settings {
    return { ...this.settings.value, ...overrides() };
  }

  mountPlan(can: Abilities): Promise<MountPlan> {
    const { mounts, mountRoot } = this.effective;
    return planMounts(mounts, mountRoot, can, system.sharesMemory && this.identity.value.prefersFuse);
  }

  async sshKeys(): Promise<SshKeys> {
    const ssh = this.identity.value.ssh ?? (await generateSshKeys());
    this.identity.write({ ...this.identity.value, ssh });
    return ssh;
  }
}

export const hookSeconds = (): number => numberVariable('POOLBAR_HOOK_SECONDS', 1, 86_400) ?? 60;
export const watchdogSeconds = (): number => numberVariable('POOLBAR_WATCHDOG_SECONDS', 1, 86_400) ?? 90;
export const restSeconds = (): number => numberVariable('POOLBAR_REST_SECONDS', 1, 86_400) ?? 300;
