import { spawnSync } from 'node:child_process';
import { constants, existsSync } from 'node:fs';
import { copyFile, mkdir } from 'node:fs/promises';
import { release } from 'node:os';
import { dirname, join } from 'node:path';
import { hostArchitecture, type Architecture } from '../../platform/installation';
import { cacheFolder, logFolder } from '../../platform/locations';
import { passOver } from '../../platform/log';
import { canAccess } from '../../platform/programs';
import type { Hardware } from './arguments';

const sysctlIsOn = (name: string): boolean =>
  spawnSync('/usr/sbin/sysctl', ['-n', name], { encoding: 'utf8' }).stdout?.trim() === '1';

type Processor = Pick<Hardware, 'accelerator' | 'cpuModel'>;

export const emulatedProcessor = (architecture: Architecture): Processor => ({
  accelerator: 'tcg',
  // Left out because they are slow to emulate: pointer authentication, copying byte by byte, a fifth page table.
  // QEMU 7.2 garbles the flags after cmpxchg16b (cx16), and an interrupt just then crashes the guest's kernel.
  cpuModel: architecture === 'arm64' ? 'max,pauth=off,sve=off' : 'max,-erms,-fsrm,-la57,-cx16',
});

/** While this file exists no start wastes time on the hypervisor. A new host kernel gets a new chance. */
export const brokenHypervisorRecord = (): string => join(cacheFolder(), `hypervisor-failed-${release()}.log`);

/** The log exists if the hypervisor failed at the last start, in a way that may pass. */
export const failedHypervisorLog = (): string => join(logFolder(), 'hypervisor.log');

export async function keepLogAs(record: string, log: string): Promise<void> {
  await mkdir(dirname(record), { recursive: true })
    .then(() => copyFile(log, record))
    .catch(passOver('Noting that the hypervisor failed'));
}

export function bestProcessor(architecture: Architecture): Processor {
  const arm = architecture === 'arm64';
  if (architecture !== hostArchitecture || existsSync(brokenHypervisorRecord())) return emulatedProcessor(architecture);
  if (process.platform === 'darwin' && sysctlIsOn('kern.hv_support')) {
    // These host features crash guests under Apple's hypervisor.
    const armModel = sysctlIsOn('hw.optional.arm.FEAT_SME') ? 'max' : 'host';
    return { accelerator: 'hvf', cpuModel: arm ? armModel : 'host,-avx512vl,-pdpe1gb' };
  }
  if (canAccess('/dev/kvm', constants.R_OK | constants.W_OK)) return { accelerator: 'kvm', cpuModel: 'host' };
  return emulatedProcessor(architecture);
}
