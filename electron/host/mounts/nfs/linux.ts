import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { release } from 'node:os';
import { gunzipSync } from 'node:zlib';
import { unescapeOctal } from '../../../common/bytes';
import { lines } from '../../../common/text';
import { poolOf } from '../../../common/zfs-names';
import { helperSupports } from '../../../compatibility/helpers';
import { log, passOverUnlessAbsent } from '../../../platform/log';
import { runOnHost } from '../../exec';
import { readKernelTable } from '../../kernel-tables';
import type { Helper } from '../../helper/client';
import type { NfsClient } from './transport';

/** A mount in the host's table, of a folder that our server exports. */
export interface NfsMount {
  /** Below the mount root, such as /tank/docs. */
  exported: string;
  path: string;
}

/**
 * A loopback address for one pool. Linux shares some thirty request slots among all NFS 4.2 mounts of an address,
 * and writes to a suspended pool would take them all.
 */
export function addressOfPool(pool: string): string {
  const digest = createHash('sha256').update(pool).digest();
  return [127, ...digest.subarray(0, 3).map((byte) => 1 + (byte % 254))].join('.');
}

/** Linux's NFS client, through the helper. */
export function linuxNfsClient(helper: Helper, port: number): NfsClient {
  const sourceOf = (exported: string): string => `127.0.0.1:${exported}`;
  return {
    sourceOf,
    async mount(exported, { dataset, path }) {
      const address = helperSupports(await helper.version(), 'nfs addresses') ? [addressOfPool(poolOf(dataset))] : [];
      if (address.length === 0)
        log('The installed helper is old, and mounts with NFS 4.0. "poolbar helper install" renews it.');
      await helper.run('mount', `${port}`, exported, path, ...address);
      return sourceOf(exported);
    },
    unmount: (path, force) => helper.run('unmount', path, force ? 'force' : 'gently'),
  };
}

/** The mounts of the server at `port`, with those that Linux made by itself for child datasets and snapshots. */
export function parseNfsMounts(table: string, port: number): NfsMount[] {
  return lines(table).flatMap((line) => {
    const [source = '', path = '', type, options = ''] = line.split(' ');
    const [, exported] = /^127\.0\.0\.1:(\/.*)$/.exec(source) ?? [];
    if (type !== 'nfs4' || !exported || !options.split(',').includes(`port=${port}`)) return [];
    return { exported: unescapeOctal(exported, 3), path: unescapeOctal(path, 3) };
  });
}

export const readNfsMounts = async (port: number): Promise<NfsMount[]> =>
  parseNfsMounts(readKernelTable('self/mounts'), port);

/**
 * Has Linux ask the server what these names are now. If one is another folder than before, Linux forgets the old
 * one and drops the mounts in it.
 *
 * Linux asks before it makes a name, whatever it has cached. A hard link to a folder can't be made, so nothing changes.
 * It runs in a process of its own, since a server that does not answer would block one of our few threads.
 */
export async function lookUpAgain(paths: string[]): Promise<void> {
  const script = 'exec >/dev/null 2>&1; for path; do link / "$path"; done; exit 0';
  await runOnHost('/bin/sh', ['-c', script, 'sh', ...paths], {}, 0);
}

async function readKernelConfiguration(): Promise<string> {
  for (const path of ['/proc/config.gz', `/boot/config-${release()}`, `/lib/modules/${release()}/config`]) {
    const content = await readFile(path).catch(passOverUnlessAbsent(`Reading ${path}`, null));
    if (content) return (path.endsWith('.gz') ? gunzipSync(content) : content).toString();
  }
  return '';
}

/** The NFS version for mounts that can't try one and then another: 4.0, unless the kernel is known to have 4.2. */
export const surestNfsVersion = async (): Promise<'4.0' | '4.2'> =>
  /^CONFIG_NFS_V4_2=y$/m.test(await readKernelConfiguration()) ? '4.2' : '4.0';
