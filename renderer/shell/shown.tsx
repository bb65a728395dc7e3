import type { ReactNode } from 'react';
import { copyOfJob } from '../../electron/common/backups/folders';
import { isBackupDrive, protectedFolders } from '../../electron/common/backups/holdings';
import { poolOf } from '../../electron/common/zfs-names';
import type { FolderTab, PoolTab } from '../../electron/contract/desktop';
import type { AppState, Pool } from '../../electron/contract/state';
import { FirstRun, Waiting } from '../first-run/FirstRun';
import { PoolScreen } from '../pool/PoolScreen';
import { DriveScreen } from '../protect/DriveScreen';
import { FolderScreen, UnclaimedFolderScreen } from '../protect/FolderScreen';
import type { View } from '../store';

/** What the window shows of a folder or pool, and the key of that one's entry in the sidebar. */
interface Shown {
  key: string;
  screen: ReactNode;
  /** The pool that a drop on the screen goes to. */
  pool?: string;
}

function shownFolder(state: AppState, copy: string, tab: FolderTab): Shown | undefined {
  const folder = protectedFolders(state.backups).find(({ jobs }) => jobs.some((job) => copyOfJob(job) === copy));
  if (folder) return { key: folder.path, screen: <FolderScreen key={folder.path} {...{ folder, copy, tab }} /> };
  const pool = state.pools.find(({ name }) => name === poolOf(copy));
  const path = pool?.datasets.find(({ name }) => name === copy)?.backupOf;
  if (!pool || !path) return undefined;
  // A folder whose job was removed is no longer protected, which its drive's screen says best.
  return tab === 'history'
    ? { key: pool.guid, screen: <UnclaimedFolderScreen {...{ path, copy }} /> }
    : shownPool(state, pool);
}

function shownPool(state: AppState, pool: Pool, tab: PoolTab = 'overview', dataset?: string): Shown {
  const { guid: key, name } = pool;
  const isDrive = tab === 'overview' && isBackupDrive(pool, state);
  const screen = isDrive ? <DriveScreen key={key} pool={pool} /> : <PoolScreen key={key} {...{ pool, tab, dataset }} />;
  return { key, screen, pool: name };
}

/** What was asked for, or else the first entry of the sidebar, or else the first screen. */
export function shownOf(
  view: Extract<View, { screen: 'pool' | 'folder' }>,
  state: AppState,
  isConnected: boolean,
): Shown {
  const isWaiting = state.vm.state !== 'running' && state.pools.length === 0;
  const [folder] = protectedFolders(state.backups);
  if (!isConnected || (isWaiting && (folder || state.closedPools.some((pool) => pool.isOpening || pool.isStopped))))
    return { key: '', screen: <Waiting /> };
  const pool = state.pools.find((each) => !isBackupDrive(each, state)) ?? state.pools[0];
  if (view.screen === 'pool') {
    const named = state.pools.find(({ name }) => name === view.pool);
    if (named) return shownPool(state, named, view.tab, view.dataset);
  }
  return (
    (view.screen === 'folder' ? shownFolder(state, view.copy, view.tab ?? 'overview') : undefined) ??
    (folder && shownFolder(state, folder.copy, 'overview')) ??
    (pool && shownPool(state, pool)) ?? { key: 'first', screen: <FirstRun /> }
  );
}
