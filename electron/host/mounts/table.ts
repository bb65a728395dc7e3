import { unescapeOctal } from '../../common/bytes';
import { lines } from '../../common/text';
import { macTool, system } from '../../platform/system';
import { runOnHost } from '../exec';
import { readKernelTable } from '../kernel-tables';

export interface TableEntry {
  source: string;
  path: string;
  /** The kind of file system. */
  type: string;
}

export const parseLinuxMounts = (table: string): TableEntry[] =>
  lines(table).map((line) => {
    const [source = '', path = '', type = ''] = line.split(' ').map((field) => unescapeOctal(field, 3));
    return { source, path, type };
  });

export const parseMacMounts = (table: string): TableEntry[] =>
  lines(table).flatMap((line) => {
    const [, source, path, type = ''] = /^(.*?) on (\/.*) \(([^(,]*)[^(]*\)$/.exec(line) ?? [];
    return source && path ? { source, path, type } : [];
  });

/** Asks the kernel only: touching a dead mount could hang. */
export const readMountTable = async (): Promise<TableEntry[]> =>
  system.tools === 'mac'
    ? parseMacMounts(await runOnHost(macTool('/sbin/mount'), []))
    : parseLinuxMounts(readKernelTable('self/mounts'));

export const isMounted = async (path: string, source?: string): Promise<boolean> =>
  (await readMountTable()).some((entry) => entry.path === path && (source ?? entry.source) === entry.source);
