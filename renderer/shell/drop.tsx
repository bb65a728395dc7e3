import { copyOfJob } from '../../electron/common/backups/folders';
import { isBackupDrive, titleOf } from '../../electron/common/backups/holdings';
import { lastSegment } from '../../electron/common/text';
import { poolOf } from '../../electron/common/zfs-names';
import type { Drop, FileInfo } from '../../electron/contract/findings';
import { CopyInSheet } from '../pool/CopyInSheet';
import { NewPoolSheet } from '../pool/NewPoolSheet';
import { openFound, openPoolsIn } from '../pool/openFound';
import { ProtectSheet } from '../protect/ProtectSheet';
import { call } from '../service';
import { HistorySheet } from '../snapshots/HistorySheet';
import { complain, openSheet, showFolder, showPool, toast, useStore } from '../store';
import { Button, type Command } from '../ui/Button';
import { Callout } from '../ui/Feedback';

type DropOf<K extends Drop['kind']> = Extract<Drop, { kind: K }>;

/** A folder's size is not known. */
const withSizes = (paths: string[], drop: Drop): FileInfo[] =>
  paths.map((path) => ('files' in drop && drop.files.find((file) => file.path === path)) || { path, size: 0 });

/** Opens the drive first, if that is ejected. */
async function showVersions({ copy, path }: { copy: string; path: string }): Promise<void> {
  const { backups, pools } = useStore.getState().state;
  const guid = backups.find((job) => copyOfJob(job) === copy)?.targetPool;
  showFolder(copy, 'history');
  if (guid && !pools.some((pool) => pool.guid === guid && pool.health !== 'AWAY')) {
    // The history says which drive to plug in.
    if (!(await call('pool.isHere', { guid }))) return;
    await call('pool.open', { guid });
  }
  openSheet(<HistorySheet path={path} />);
}

function offerNewPool({ files, versions }: DropOf<'blank'>): void {
  // A file that was emptied by accident looks the same.
  const otherChoice = versions && (
    <Callout
      tone="neutral"
      actions={<Button onPress={() => void showVersions(versions).catch(complain)}>Show its versions</Button>}
    >
      {lastSegment(versions.path)} is in a protected folder.
    </Callout>
  );
  openSheet(<NewPoolSheet blank={files} otherChoice={otherChoice} />);
}

function copyOnce(files: FileInfo[]): void {
  const { state } = useStore.getState();
  const pool = state.pools.find((each) => each.mount && !each.readOnly && !isBackupDrive(each, state));
  openSheet(pool ? <CopyInSheet pool={pool.name} files={files} /> : <NewPoolSheet copyIn={files} />);
}

/** Deals with what is no part of any pool. `onPool` is the pool or backup drive on which it was dropped. */
async function offerForFiles(
  drop: DropOf<'folder' | 'other' | 'protected'>,
  paths: string[],
  onPool?: string,
): Promise<void> {
  const { state } = useStore.getState();
  const files = withSizes(paths, drop);
  const target = state.pools.find(({ name, health }) => name === onPool && health !== 'AWAY');
  const drive = target && isBackupDrive(target, state) ? target.name : undefined;
  const usual: Command =
    drop.kind === 'protected'
      ? { label: 'Show its versions', run: () => void showVersions(drop).catch(complain) }
      : {
          label: `Protect ${drop.folders.length === 1 ? titleOf(drop.folders[0] ?? '') : 'the folders'} instead…`,
          run: () => openSheet(<ProtectSheet folders={drop.folders} pool={drive} onCopyOnce={() => copyOnce(files)} />),
        };
  const copyIn: Command | undefined =
    target && !drive
      ? {
          label: `Copy it into ${target.name} instead…`,
          run: () => openSheet(<CopyInSheet pool={target.name} files={files} instead={usual} />),
        }
      : undefined;
  const isOneFolder = drop.kind === 'folder' && paths.length === 1;
  if (isOneFolder && (await openPoolsIn(drop.folder, copyIn ?? usual).catch(complain))) return;
  if (copyIn) return copyIn.run();
  if (drop.kind === 'protected') return showVersions(drop);
  // A disk has no folder worth protecting.
  if (drop.kind === 'other') return drop.folders.includes('/dev') ? copyOnce(files) : usual.run();
  if (!drop.copy) return usual.run();
  showFolder(drop.copy);
  toast({ text: `${titleOf(drop.folder)} is protected already.` });
}

async function actOn(drop: Drop, paths: string[], onPool?: string): Promise<void> {
  switch (drop.kind) {
    case 'blank':
      return offerNewPool(drop);
    case 'members':
      return openFound(drop.pools);
    case 'missed':
      showPool(drop.pool);
      await call('action.run', { ...drop, kind: 'reconnect' });
      return toast({ text: `${lastSegment(drop.path)} is part of ${drop.pool} again.` });
    case 'inside':
      showPool(poolOf(drop.dataset), 'snapshots', drop.dataset);
      return drop.isFolder ? undefined : openSheet(<HistorySheet path={drop.path} />);
    case 'open':
      showPool(drop.pool);
      return toast({ text: `${drop.pool} is already open.` });
    default:
      return offerForFiles(drop, paths, onPool);
  }
}

/** Looks at what was dropped, and offers the next step. Only a pool that needs no decision is opened outright. */
export async function handleDrop(paths: string[], onPool?: string): Promise<void> {
  if (paths.length === 0) return;
  useStore.setState({ inspectingDrop: true });
  try {
    await actOn(await call('drop.inspect', { paths }), paths, onPool);
  } catch (error) {
    complain(error);
  } finally {
    useStore.setState({ inspectingDrop: false });
  }
}

export const chooseAndDrop = (): void =>
  void call('desktop.choose', { what: 'files' }).then((paths) => handleDrop(paths), complain);
