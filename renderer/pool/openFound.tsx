import { isBackupPoolName } from '../../electron/common/pools/pool-file';
import type { FoundPool } from '../../electron/contract/findings';
import { showOpened } from '../recover/showOpened';
import { call } from '../service';
import { openSheet, toast, useStore } from '../store';
import type { Command } from '../ui/Button';
import { OpenPoolSheet } from './OpenPoolSheet';

/** The one pool among some, if it can be opened with nothing to decide. */
function plainChoice([only, ...more]: FoundPool[]): FoundPool | undefined {
  if (!only || more.length > 0 || only.health !== 'ONLINE') return undefined;
  const { pools } = useStore.getState().state;
  if (pools.some(({ name, guid }) => name === only.name && guid !== only.guid)) return undefined;
  // A computer that is lost has rarely closed its backup first. Reading it is safe, whoever else has it open.
  return only.opens === 'normally' || (only.opens === 'with-force' && isBackupPoolName(only.name)) ? only : undefined;
}

/** Opens a pool outright if there is nothing to decide, and otherwise asks. */
export async function openFound(found: FoundPool[]): Promise<void> {
  const choice = plainChoice(found);
  if (!choice) return openSheet(<OpenPoolSheet found={found} />);
  const { name: pool, guid, places, opens } = choice;
  const wasLeftOpen = opens === 'with-force';
  await call('action.run', { kind: 'openPool', pool, guid, places, readOnly: wasLeftOpen, force: wasLeftOpen });
  showOpened(pool);
}

/** Shows or offers the pools in a folder, and says whether it holds any. Only a backup's is opened outright. */
export async function openPoolsIn(folder: string, instead?: Command): Promise<boolean> {
  const { open, closed } = await call('drive.pools', { folder });
  const [shown] = open;
  if (isBackupPoolName(plainChoice(closed)?.name ?? '')) await openFound(closed);
  else if (closed.length > 0) openSheet(<OpenPoolSheet folder={folder} found={closed} instead={instead} />);
  else if (shown && !showOpened(shown)) toast({ text: `${shown} is already open.`, actions: instead && [instead] });
  return open.length + closed.length > 0;
}
