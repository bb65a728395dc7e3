import { freeName } from '../../electron/common/names';
import { leavesOf } from '../../electron/common/pools/vdevs';
import type { FoundPool } from '../../electron/contract/findings';
import type { Pool } from '../../electron/contract/state';
import { call } from '../service';
import { openPoolNamed, useStore } from '../store';

/** Opens a pool that another computer may have left open, once the user has said that none is using it. */
export async function openForWriting({
  name,
  guid,
  places,
  opens,
}: Omit<FoundPool, 'health' | 'explanation'>): Promise<Pool> {
  const taken = useStore.getState().state.pools.flatMap((pool) => (pool.guid === guid ? [] : pool.name));
  const newName = taken.includes(name) ? freeName(name, taken) : undefined;
  const force = opens === 'with-force';
  await call('action.run', { kind: 'openPool', pool: name, guid, places, readOnly: false, force, newName });
  return openPoolNamed(newName ?? name);
}

/** The same for a pool that is open read-only. It comes back locked if it is encrypted. */
export async function reopenForWriting({ name, guid, vdevs }: Pool): Promise<Pool> {
  await call('action.run', { kind: 'eject', pool: name });
  return openForWriting({ name, guid, places: leavesOf(vdevs).map(({ path }) => path), opens: 'with-force' });
}
