import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, PoolbarError } from '../common/errors';
import type { Architecture } from '../platform/installation';
import { findProgram } from '../platform/programs';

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

export function findQemu(architecture: Architecture): string {
  const name = process.env.LINUX_QEMU_QEMU_BIN || `qemu-system-${architecture === 'arm64' ? 'aarch64' : 'x86_64'}`;
  const program = findProgram(name);
  if (program) return program;
  const install =
    process.platform === 'darwin'
      ? 'brew install qemu'
      : `sudo apt install qemu-system-${architecture === 'arm64' ? 'arm' : 'x86'}`;
  throw new PoolbarError(
    'missing',
    `QEMU (${name}) is not installed. Install it with "${install}".`,
    undefined,
    install,
  );
}
