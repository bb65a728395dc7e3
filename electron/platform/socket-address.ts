// A socket's address holds about 100 bytes, which a long home folder passes. Sockets stay in their private folder all
// the same, and are reached by a shorter route that no other account can use or redirect.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { lstatSync, openSync, readlinkSync, statSync, symlinkSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import type { Server } from 'node:net';
import { basename, dirname, join } from 'node:path';
import { errnoOf, PoolbarError } from '../common/errors';

const onMac = process.platform === 'darwin';
const MAX_ADDRESS_BYTES = onMac ? 103 : 107;

export const fitsAddress = (path: string): boolean => Buffer.byteLength(path) <= MAX_ADDRESS_BYTES;

/** Folders' descriptors, by device and inode. They stay open, because a closing server removes its socket by its address. */
const descriptors = new Map<string, number>();

/** Names a folder by a descriptor of this process, on Linux. */
function routeByDescriptor(folder: string): string {
  const { dev, ino } = statSync(folder, { bigint: true });
  const descriptor = descriptors.get(`${dev}:${ino}`) ?? openSync(folder, 'r');
  descriptors.set(`${dev}:${ino}`, descriptor);
  return `/proc/self/fd/${descriptor}`;
}

/** Names a folder by a link in `linkFolder`, which only this user may change. Every process gets the same name. */
export function routeByLink(folder: string, linkFolder: string): string {
  const { uid, mode } = statSync(linkFolder);
  if (uid !== process.getuid?.() || mode & 0o022)
    throw new PoolbarError('refused', `Other accounts can change ${linkFolder}, so no socket is reached through it.`);
  // Loaded only here, since it would slow every zfs command.
  const { createHash } = process.getBuiltinModule('node:crypto');
  const link = join(linkFolder, `poolbar-${createHash('sha256').update(folder).digest('hex').slice(0, 16)}`);
  try {
    symlinkSync(folder, link);
  } catch (error) {
    if (errnoOf(error) !== 'EEXIST') throw error;
    if (!lstatSync(link).isSymbolicLink() || readlinkSync(link) !== folder)
      throw new PoolbarError('refused', `${link} does not lead to ${folder}. Remove it, and try again.`);
  }
  return link;
}

/** The user's own folder below /var/folders. Unlike the temporary folder beside it, macOS does not empty it. */
const macUserFolder = (): string => execFileSync('/usr/bin/getconf', ['DARWIN_USER_DIR'], { encoding: 'utf8' }).trim();

/** A short name for a socket. On a Mac it has no odd characters, and holds for the kernel's NFS client too. */
export function shortAddress(path: string): string {
  const folder = dirname(path);
  return join(onMac ? routeByLink(folder, macUserFolder()) : routeByDescriptor(folder), basename(path));
}

/** What to bind or connect to, for the socket at `path`. Node would cut a long path short without a word. */
export const socketAddress = (path: string): string => (fitsAddress(path) ? path : shortAddress(path));

/** Listens at a path of any length, in place of a stale socket. */
export async function listenAt(server: Server, path: string): Promise<void> {
  await rm(path, { force: true });
  await once(server.listen(socketAddress(path)), 'listening');
}
