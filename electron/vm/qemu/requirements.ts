import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, PoolbarError } from '../../common/errors';
import type { Architecture } from '../../platform/installation';
import { findProgram } from '../../platform/programs';

export interface Image {
  folder: string;
  id: string;
  architecture: Architecture;
  zfs: string;
}

export function readImage(folder: string): Image {
  try {
    return { ...JSON.parse(readFileSync(join(folder, 'image.json'), 'utf8')), folder };
  } catch (error) {
    throw new PoolbarError(
      'missing',
      `The guest image is not in ${folder}. Build it with "poolbar setup".`,
      messageOf(error),
    );
  }
}

function commandToInstallQemu(architecture: Architecture): string {
  const arm = architecture === 'arm64';
  if (process.platform === 'darwin') return 'brew install qemu restic';
  if (findProgram('pacman')) return `sudo pacman -S qemu-system-${arm ? 'aarch64' : 'x86'}`;
  if (findProgram('dnf')) return `sudo dnf install qemu-system-${arm ? 'aarch64' : 'x86'}-core`;
  return `sudo apt install qemu-system-${arm ? 'arm' : 'x86'}`;
}

export function findQemu(architecture: Architecture): string {
  const name = process.env.LINUX_QEMU_QEMU_BIN || `qemu-system-${architecture === 'arm64' ? 'aarch64' : 'x86_64'}`;
  const program = findProgram(name);
  if (program) return program;
  const install = commandToInstallQemu(architecture);
  throw new PoolbarError(
    'missing',
    `QEMU (${name}) is not installed. Install it with "${install}".`,
    undefined,
    install,
  );
}
