import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { toBytes } from '../../common/bytes';
import { PoolbarError } from '../../common/errors';
import { lines, parentOf, poolOf } from '../../common/text';
import type { Guest } from '../../vm/guest';
import type { Devices } from '../devices/devices';
import type { Mounts } from '../mounts/mounts';
import type { Zfs } from '../zfs';
import type { StagedItem } from './journal';

export interface RemovalNeeds {
  guest: Guest;
  zfs: Zfs;
  devices: Devices;
  mounts: Mounts;
}

/** An empty or missing folder may be a disk or dataset that is not mounted, so a path's absence there proves nothing. */
const removalScript = (remove: string): string =>
  `if [ -e "$1" ]; then ${remove} && echo gone; elif [ -n "$(ls -A "\${1%/*}/" 2>/dev/null | head -n 1)" ]; then echo gone; fi`;

/** A read-only folder would keep its files. */
const ON_HOST = removalScript('{ rm -rf "$1" 2>/dev/null || { chmod -R u+rwX "$1"; rm -rf "$1"; }; }');
const IN_GUEST = removalScript('rm -rf --one-file-system "$1"');

/** The path goes through xargs, since Node can't put bytes that are not UTF-8 into an argument. */
async function removeOnHost(path: string): Promise<boolean> {
  const child = spawn('xargs', ['-0', 'sh', '-c', ON_HOST, 'sh'], { cwd: '/' });
  child.stdin.end(toBytes(`${path}\0`));
  const [[status], stdout, stderr] = await Promise.all([once(child, 'close'), text(child.stdout), text(child.stderr)]);
  if (status !== 0) throw new PoolbarError('refused', `${path} could not be removed.`, stderr);
  return stdout !== '';
}

/** Datasets beside it whose names continue its own with a hyphen go too. */
async function removeDataset({ zfs, devices, mounts }: RemovalNeeds, name: string): Promise<boolean> {
  const pool = devices.pools.find((each) => each.name === poolOf(name));
  if (!pool || pool.health === 'SUSPENDED') return false;
  const list = async (): Promise<string[]> =>
    lines(await zfs.run(['zfs', 'list', '-Hro', 'name', '-t', 'filesystem,volume', pool.name])).filter(
      (each) => parentOf(each) === parentOf(name) && (each === name || each.startsWith(`${name}-`)),
    );
  // One can be a clone of another, and then goes with it.
  for (let [next] = await list(); next; [next] = await list()) {
    await mounts.releaseDatasets();
    await zfs.run(['zfs', 'destroy', '-R', next]);
  }
  return true;
}

/** Removes a staged item if it is there. Returns false if its place can't be looked at now. */
export async function removeStaged(needs: RemovalNeeds, { kind, name }: StagedItem): Promise<boolean> {
  switch (kind) {
    case 'host-path':
      return removeOnHost(name);
    case 'guest-path':
      return (await needs.guest.run(['sh', '-c', IN_GUEST, 'sh', name])) !== '';
    case 'dataset':
      return removeDataset(needs, name);
  }
}
