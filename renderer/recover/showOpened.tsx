import { unclaimedBackups } from '../../electron/common/backups/holdings';
import { openSheet, showPool, useStore } from '../store';
import { BringBackSheet } from './BringBackSheet';

/** Shows a pool that was just opened, and leads with the backups that it has from elsewhere. Says whether it has any. */
export function showOpened(name: string): boolean {
  const { state } = useStore.getState();
  const pool = state.pools.find((each) => each.name === name);
  const leads = pool !== undefined && unclaimedBackups(pool, state).length > 0;
  showPool(name);
  if (leads) openSheet(<BringBackSheet pool={name} />);
  return leads;
}
