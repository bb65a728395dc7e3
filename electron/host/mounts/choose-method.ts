import { constants } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import type { MountMethod, TransportName } from '../../contract/state';
import { SYSTEM_MOUNT_ROOT } from '../../platform/helper';
import { findProgram } from '../../platform/programs';
import { macTool, system } from '../../platform/system';
import { runOnHost } from '../exec';
import { isOpenFor } from '../files/io';
import { physicalPath } from '../files/paths';
import { findFusermount } from './fuse-process';

export interface MountPlan {
  root: string;
  transport: TransportName | 'none';
  /** Why this is less than what was asked for. */
  notice: string | null;
}

export interface Abilities {
  helper: boolean;
  nfsClient: boolean;
  /** A Mac's users need no helper for NFS. */
  nfsWithoutRoot: boolean;
  fuse: boolean;
}

const CAP_SYS_ADMIN = 1n << 21n;

/** In a container even root may lack the right to mount. */
async function anyoneMayMount(): Promise<boolean> {
  const bound = /^CapBnd:\s*(\w+)/m.exec(await readFile('/proc/self/status', 'utf8'))?.[1];
  return !bound || (BigInt(`0x${bound}`) & CAP_SYS_ADMIN) !== 0n;
}

export async function mountAbilities(helper: boolean): Promise<Abilities> {
  if (system.nfsRoute === 'socket')
    return { helper, nfsClient: true, nfsWithoutRoot: true, fuse: findProgram(macTool('sshfs')) !== null };
  if (!(await anyoneMayMount())) return { helper, nfsClient: false, nfsWithoutRoot: false, fuse: false };
  const nfsClient =
    /\bnfs4\b/.test(await readFile('/proc/filesystems', 'utf8')) ||
    (await runOnHost('modprobe', ['--dry-run', 'nfsv4']).catch(() => null)) !== null;
  const fuse = findFusermount() !== null && (await isOpenFor('/dev/fuse', constants.R_OK | constants.W_OK));
  return { helper, nfsClient, nfsWithoutRoot: false, fuse };
}

export const canMountNfs = (can: Abilities): boolean => can.nfsClient && (can.helper || can.nfsWithoutRoot);

/** Whether NFS could be the method. It is then served, whichever method is used. */
export const couldMountNfs = (method: MountMethod, can: Abilities): boolean => method !== 'fuse' && canMountNfs(can);

/** `prefersFuse` decides `auto` where both would work. */
export async function planMounts(
  method: MountMethod,
  chosenRoot: string | null,
  can: Abilities,
  prefersFuse = false,
): Promise<MountPlan> {
  const systemRoot = can.helper || method === 'none' || (await isOpenFor(SYSTEM_MOUNT_ROOT, constants.W_OK));
  const root = await physicalPath(resolve(chosenRoot ?? (systemRoot ? SYSTEM_MOUNT_ROOT : join(homedir(), 'Pools'))));
  if (method === 'none') return { root, transport: 'none', notice: null };
  const takesFuse = method === 'auto' && prefersFuse && can.fuse;
  if (couldMountNfs(method, can) && !takesFuse) return { root, transport: 'nfs', notice: null };

  const noNfs = can.helper ? 'This system can’t mount NFS' : 'The mount helper is not installed';
  if (!can.fuse) {
    const reason = method === 'fuse' ? 'FUSE is not usable' : `${noNfs} and FUSE is not usable`;
    return { root, transport: 'none', notice: `${reason}, so pools are not mounted. See "poolbar doctor".` };
  }
  const fellBack = method === 'nfs' || (!systemRoot && chosenRoot === null);
  return { root, transport: 'fuse', notice: fellBack ? `${noNfs}, so pools are mounted over FUSE in ${root}.` : null };
}
