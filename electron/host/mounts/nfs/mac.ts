// A Mac lets a user mount NFS on a folder of their own, so none of this takes root.
import { messageOf } from '../../../common/errors';
import { passOver } from '../../../platform/log';
import { fitsAddress, shortAddress } from '../../../platform/socket-address';
import { macTool } from '../../../platform/system';
import type { Helper } from '../../helper/client';
import type { TableEntry } from '../table';
import type { NfsClient } from './transport';

export type NfsServer = { socket: string } | { port: number };

/**
 * A mount that is declared dead drops its unwritten data, so ours wait for a month; service/process/mount-guard.ts
 * ends those of a server that stays dead. With no limit at all, a laptop gives its own mounts of child datasets four
 * seconds. With one, it gives them an eighth of that.
 */
const DEAD_SECONDS = 30 * 86_400;
const OPTIONS = 'vers=4.0,nosuid,nodev,nocallback,nfc,intr,retrycnt=0,rsize=1048576,wsize=1048576,actimeo=1';

export const sourceAt = (server: NfsServer, exported: string): string =>
  'socket' in server ? `<${server.socket}>:${exported}` : `127.0.0.1:${exported}`;

export const isOverSocket = (source: string): boolean => source.startsWith('<');

/** mount_nfs ends a server's name at a comma, or at a colon before a slash. */
export const canNameSocket = (path: string): boolean => !/,|:\//.test(path);

/** A name for a socket that mount_nfs takes, whatever the home folder is called. */
export function mountableAddress(path: string): string {
  try {
    return fitsAddress(path) && canNameSocket(path) ? path : shortAddress(path);
  } catch (error) {
    // The mount then falls back to the port, and says so.
    return passOver('Making a short name for the NFS socket', path)(error);
  }
}

export function mountArguments(
  server: NfsServer,
  exported: string,
  folder: string,
  deadSeconds = DEAD_SECONDS,
): string[] {
  const route = 'socket' in server ? 'proto=ticotsord' : `tcp,inet,noresvport,port=${server.port}`;
  return ['-o', [OPTIONS, route, `deadtimeout=${deadSeconds}`].join(), sourceAt(server, exported), folder];
}

export interface MacNfsOptions {
  socket: string;
  /** Opens the port, which other accounts can reach too. */
  openPort(): Promise<number>;
  helper: Pick<Helper, 'run'>;
  run(program: string, args: string[]): Promise<unknown>;
  readTable(): Promise<TableEntry[]>;
  report(notice: string): void;
}

export const FELL_BACK_TO_PORT =
  'Pools could not be mounted over a private socket, so they use a port that other accounts on this Mac can reach.';

export async function unmountOnMac(
  { run, helper }: Pick<MacNfsOptions, 'run' | 'helper'>,
  path: string,
  force: boolean,
): Promise<void> {
  try {
    await run(macTool('/sbin/umount'), force ? ['-f', path] : [path]);
  } catch (error) {
    // Only root may unmount what root mounted, as the helper does for the early builds of 0.1.
    if (!/not permitted/i.test(messageOf(error))) throw error;
    await helper.run('unmount', path, force ? 'force' : 'gently');
  }
}

/** The Mac's NFS client: over the private socket, or failing that over the port. */
export const macNfsClient = ({ socket, openPort, run, helper, readTable, report }: MacNfsOptions): NfsClient => ({
  sourceOf: (exported) => sourceAt({ socket }, exported),

  async mount(exported, { path }) {
    const mountFrom = async (server: NfsServer): Promise<NfsServer> => {
      await run(macTool('/sbin/mount_nfs'), mountArguments(server, exported, path));
      return server;
    };
    let server = canNameSocket(socket) && (await mountFrom({ socket }).catch(passOver('Mounting over the socket')));
    if (!server) {
      server = await mountFrom({ port: await openPort() });
      report(FELL_BACK_TO_PORT);
    }
    // A mount is later known by the table's own spelling.
    return (await readTable()).findLast((entry) => entry.path === path)?.source ?? sourceAt(server, exported);
  },

  unmount: (path, force) => unmountOnMac({ run, helper }, path, force),
});
