import { PoolbarError } from '../../common/errors';
import { isWithin, lastSegment, poolOf } from '../../common/text';
import type { Guest } from '../../vm/guest';
import type { Devices } from '../devices/devices';
import type { KnownPools } from '../pools/known-pools';
import type { Readers } from '../readers';
import { guestEndpoint, type Endpoint } from '../transfer/endpoint';
import { connectRemote } from '../transfer/ssh-endpoint';
import type { Zfs } from '../zfs';

export interface Target {
  /** Null for a pool on this computer. */
  host: string | null;
  dataset: string;
}

/** Dataset names may hold a colon, so one that begins with a pool of ours is never taken for a host. */
export function parseTarget(target: string, source: string | null, pools: readonly string[]): Target {
  const remote = pools.includes(target.split('/')[0] ?? '')
    ? null
    : /^((?:[^@/:\s]+@)?(?:[\w][\w.-]*|\[[\da-f:]+\])):(.*)$/i.exec(target);
  const dataset = remote?.[2] ?? target;
  if (!/^[A-Za-z][\w.: -]*(\/[\w.: -]+)*$/.test(dataset)) {
    throw new PoolbarError(
      'invalid',
      `${target} is not a dataset, user@host:dataset, or the path of a stream file. ${fileHint(target)}`,
    );
  }
  // A pool's own top dataset can't be received over, so the copy goes inside it.
  return {
    host: remote?.[1]?.replace(/[[\]]/g, '') ?? null,
    dataset: dataset.includes('/') || source === null ? dataset : `${dataset}/${lastSegment(source)}`,
  };
}

export interface TargetNeeds {
  guest: Guest;
  readers: Readers;
  zfs: Zfs;
  devices: Devices;
  known: KnownPools;
}

/** For a name that is no pool of ours, and so may have been meant as a file. */
export const fileHint = (name: string): string => `If it is a stream file, write it as ./${name}`;

export function checkAreApart(source: string, copy: string): void {
  if (isWithin(copy, source) || isWithin(source, copy))
    throw new PoolbarError('invalid', `${copy} and ${source} lie within each other. Choose a target elsewhere.`);
}

export async function checkPoolIsOpen({ devices, known, zfs }: TargetNeeds, typed: string): Promise<void> {
  const pool = poolOf(typed);
  const open = devices.pools.find(({ name }) => name === pool);
  if (open) return zfs.checkNotSuspended(pool, 'nothing can be read or written there');
  if (known.all.some(({ name }) => name === pool)) throw new PoolbarError('missing', `The pool ${pool} is not open.`);
  throw new PoolbarError('missing', `There is no pool called ${pool}. ${fileHint(typed)}`);
}

/** Connects to the machine that has a copy. `source` names the copy where the address is only a pool. */
export async function withCopy<T>(
  needs: TargetNeeds,
  { address, source, trust }: { address: string; source?: string; trust?: string },
  use: (here: Endpoint, there: Endpoint, copy: string) => Promise<T>,
): Promise<T> {
  const { host, dataset } = parseTarget(
    address,
    source ?? null,
    needs.known.all.map(({ name }) => name),
  );
  if (!host) await checkPoolIsOpen(needs, address);
  const here = guestEndpoint(needs);
  const there = host ? await connectRemote(host, dataset, trust) : here;
  return use(here, there, dataset).finally(() => there.close());
}
