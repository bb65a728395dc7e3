import { spawnSync } from 'node:child_process';
import { constants, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PoolbarError } from '../contract/errors';
import { canAccess, findProgram } from '../contract/programs';
import type { Hardware } from './qemu-arguments';

export interface Image {
  folder: string;
  id: string;
  architecture: Hardware['architecture'];
  zfs: string;
}

export function readImage(folder: string): Image {
  try {
    return { ...JSON.parse(readFileSync(join(folder, 'image.json'), 'utf8')), folder };
  } catch {
    throw new PoolbarError('missing', `The guest image is not in ${folder}. Build it with "npm run setup".`);
  }
}

export function findQemu(architecture: Hardware['architecture']): string {
  const name = process.env.LINUX_QEMU_QEMU_BIN || `qemu-system-${architecture === 'arm64' ? 'aarch64' : 'x86_64'}`;
  const program = findProgram(name);
  if (program) return program;
  const install =
    process.platform === 'darwin'
      ? 'brew install qemu'
      : `sudo apt install qemu-system-${architecture === 'arm64' ? 'arm' : 'x86'}`;
  throw new PoolbarError('missing', `QEMU (${name}) is not installed. Install it with "${install}".`);
}

const sysctlIsOn = (name: string): boolean =>
  spawnSync('/usr/sbin/sysctl', ['-n', name], { encoding: 'utf8' }).stdout?.trim() === '1';

type Processor = Pick<Hardware, 'accelerator' | 'cpuModel'>;

export const emulatedProcessor = (architecture: Hardware['architecture']): Processor => ({
  accelerator: 'tcg',
  // Emulating pointer authentication makes arm64 several times slower.
  cpuModel: architecture === 'arm64' ? 'max,pauth=off,sve=off' : 'max',
});

export function bestProcessor(architecture: Hardware['architecture']): Processor {
  const arm = architecture === 'arm64';
  if (arm !== (process.arch === 'arm64')) return emulatedProcessor(architecture);
  if (process.platform === 'darwin' && sysctlIsOn('kern.hv_support')) {
    // These host features crash guests under Apple's hypervisor.
    const armModel = sysctlIsOn('hw.optional.arm.FEAT_SME') ? 'max' : 'host';
    return { accelerator: 'hvf', cpuModel: arm ? armModel : 'host,-avx512vl,-pdpe1gb' };
  }
  if (canAccess('/dev/kvm', constants.R_OK | constants.W_OK)) return { accelerator: 'kvm', cpuModel: 'host' };
  return emulatedProcessor(architecture);
}
