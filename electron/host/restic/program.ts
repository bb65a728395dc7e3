import { PoolbarError } from '../../common/errors';
import { findProgram } from '../../platform/programs';
import { system } from '../../platform/system';
import { runOnHost } from '../exec';

/** The first release with compression, which Debian 12 has. */
const OLDEST = '0.14';

export function findRestic(): string {
  const program = findProgram('restic');
  if (program) return program;
  const remedy = system.tools === 'mac' ? 'brew install restic' : undefined;
  const advice = remedy ? `Run: ${remedy}` : 'Install your system’s package "restic".';
  throw new PoolbarError(
    'missing',
    `restic is not installed, and off-site backups need it. ${advice}`,
    undefined,
    remedy,
  );
}

export const isAtLeast = (version: string, wanted: string): boolean =>
  version.localeCompare(wanted, 'en', { numeric: true }) >= 0;

/** It throws if restic is missing or too old. */
export async function resticVersion(): Promise<string> {
  const said = await runOnHost(findRestic(), ['version']);
  const version = /^restic (\d+\.\d+\S*)/.exec(said)?.[1];
  if (version && isAtLeast(version, OLDEST)) return version;
  throw new PoolbarError('refused', `Off-site backups need restic ${OLDEST} or later. This is ${said.trim()}.`);
}
