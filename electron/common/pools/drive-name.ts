/** Where a Mac, a Linux desktop and an administrator mount drives. The drive's folder bears its name. */
const MOUNT_FOLDERS = [/^\/Volumes\/([^/]+)\//, /^(?:\/run)?\/media\/[^/]+\/([^/]+)\//, /^\/(?:media|mnt)\/([^/]+)\//];

const driveHolding = (path: string): string | undefined =>
  MOUNT_FOLDERS.map((pattern) => pattern.exec(path)?.[1]).find(Boolean);

/**
 * What the user calls the drive that a pool's devices are on. A pool on whole disks, on the system's disk or on several
 * drives goes by its own name.
 */
export function driveNameOf(pool: string, devicePaths: readonly string[]): string {
  const [drive, ...others] = new Set(devicePaths.map(driveHolding));
  return drive !== undefined && others.length === 0 ? drive : pool;
}
