// Loads vm-assets/programs/host/flush.c into QEMU, on a system whose fsync stops at the drive's cache.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { FLUSH_LIBRARY } from '../../platform/installation';
import { passOver } from '../../platform/log';
import { macTool, system } from '../../platform/system';

export const flushLibraryIn = (imageFolder: string): string => macTool(join(imageFolder, FLUSH_LIBRARY));

/** The variable that makes the loader insert a library, after any that the user inserts. */
export function variablesToLoad(library: string): NodeJS.ProcessEnv {
  const name = process.platform === 'darwin' ? 'DYLD_INSERT_LIBRARIES' : 'LD_PRELOAD';
  return { [name]: [process.env[name], library].filter(Boolean).join(':') };
}

/** Whether the flushes of a QEMU that has just started reach the drives. Only the library's own report counts. */
export async function flushesReachDrives(qemuLog: string, qemuPid: number): Promise<boolean> {
  if (system.fsyncReachesDrive) return true;
  const said = await readFile(qemuLog, 'latin1').catch(passOver('Looking for the flush library’s report', ''));
  return said.includes(`poolbar-flush: loaded into ${qemuPid}\n`);
}
