import { lastSegment } from '../../electron/common/text';
import { poolOf } from '../../electron/common/zfs-names';
import type { Drop, FileInfo } from '../../electron/contract/findings';
import { CopyInSheet } from '../pool/CopyInSheet';
import { NewPoolSheet } from '../pool/NewPoolSheet';
import { OpenPoolSheet } from '../pool/OpenPoolSheet';
import { call } from '../service';
import { HistorySheet } from '../snapshots/HistorySheet';
import { complain, openSheet, showFolder, showPool, toast, useStore } from '../store';

/** A folder's size is not known. */
const withSizes = (paths: string[], drop: Drop): FileInfo[] =>
  paths.map((path) => ('files' in drop && drop.files.find((file) => file.path === path)) || { path, size: 0 });

/** Looks at what was dropped, and offers the next step. Only a pool that needs no decision is opened outright. */
export async function handleDrop(paths: string[], onPool?: string): Promise<void> {
  if (paths.length === 0) return;
  useStore.setState({ inspectingDrop: true });
  try {
    const drop = await call('drop.inspect', { paths });
    if (drop.kind === 'blank') openSheet(<NewPoolSheet blank={drop.files} />);
    else if (onPool && (drop.kind === 'other' || drop.kind === 'folder'))
      openSheet(<CopyInSheet pool={onPool} files={withSizes(paths, drop)} />);
    else if (drop.kind === 'missed') {
      showPool(drop.pool);
      await call('action.run', { ...drop, kind: 'reconnect' });
      toast({ text: `${lastSegment(drop.path)} is part of ${drop.pool} again.` });
    } else if (drop.kind === 'other') openSheet(<NewPoolSheet copyIn={drop.files} />);
    else if (drop.kind === 'folder') openSheet(<OpenPoolSheet folder={drop.folder} dropped={withSizes(paths, drop)} />);
    else if (drop.kind === 'inside') {
      showPool(poolOf(drop.dataset), 'snapshots', drop.dataset);
      if (!drop.isFolder) openSheet(<HistorySheet path={drop.path} />);
    } else if (drop.kind === 'protected') {
      showFolder(drop.copy, 'history');
      if (!drop.isFolder) openSheet(<HistorySheet path={drop.path} />);
    } else if (drop.kind === 'open') {
      showPool(drop.pool);
      toast({ text: `${drop.pool} is already open.` });
    } else {
      const [only, ...more] = drop.pools;
      const nameTaken = useStore
        .getState()
        .state.pools.some(({ name, guid }) => name === only?.name && guid !== only.guid);
      if (only?.opens !== 'normally' || only.health !== 'ONLINE' || more.length > 0 || nameTaken) {
        return openSheet(<OpenPoolSheet found={drop.pools} />);
      }
      const { name: pool, guid, places } = only;
      await call('action.run', { kind: 'openPool', pool, guid, places, readOnly: false, force: false });
      showPool(pool);
    }
  } catch (error) {
    complain(error);
  } finally {
    useStore.setState({ inspectingDrop: false });
  }
}

export const chooseAndDrop = (): void =>
  void call('desktop.choose', { what: 'files' }).then((paths) => handleDrop(paths), complain);
