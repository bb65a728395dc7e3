import { Activity, ArchiveRestore, House, Plus, Settings, SquareTerminal, type LucideIcon } from 'lucide-react';
import type { ReactNode } from 'react';
import { isBackupDrive, protectedFolders } from '../../electron/common/backups/holdings';
import { subjectOf } from '../../electron/common/concerns';
import type { Concern } from '../../electron/contract/backups';
import type { VmState } from '../../electron/contract/state';
import { NewPoolSheet } from '../pool/NewPoolSheet';
import { OpenPoolSheet } from '../pool/OpenPoolSheet';
import { ProtectSheet } from '../protect/ProtectSheet';
import { OpenAtLoginOffer } from '../settings/OpenAtLogin';
import { openSheet, show, showPool, useStore, type View } from '../store';
import { Button, MenuButton } from '../ui/Button';
import { ToneIcon } from '../ui/Feedback';
import { ClosedPoolEntry, DriveEntry, FolderEntry, PoolEntry } from './SidebarEntries';
import { chooseAndDrop } from './drop';

const SCREENS: [screen: Exclude<View['screen'], 'pool' | 'folder' | 'backup'>, label: string, icon: LucideIcon][] = [
  ['backups', 'Backups', ArchiveRestore],
  ['activity', 'Activity', Activity],
  ['terminal', 'Terminal', SquareTerminal],
  ['settings', 'Settings', Settings],
];

function AttentionMark({ concerns }: { concerns: Concern[] }): ReactNode {
  const text = concerns.map((concern) => `${subjectOf(concern)}: ${concern.text}`).join('\n');
  return (
    concerns.length > 0 && (
      <span className="row" role="img" aria-label="Needs attention" title={text}>
        <ToneIcon tone="warning" />
      </span>
    )
  );
}

const describeMachine = ({ state, accelerator }: VmState): string =>
  state === 'running'
    ? `ZFS is running${accelerator === 'tcg' ? ' (emulated)' : ''}`
    : { starting: 'Starting…', stopping: 'Stopping…', stopped: 'Stopped', failed: 'Not running' }[state];

/** `current` is a folder's path, a pool's GUID or a screen. The terminal has an entry once it has been opened. */
export function Sidebar({ current, hasTerminal }: { current: string; hasTerminal: boolean }): ReactNode {
  const state = useStore((store) => store.state);
  const { pools, closedPools, backups, vm, tasks, attention } = state;
  const running = tasks.filter((task) => task.state === 'running').length;
  const folders = protectedFolders(backups);
  const drives = pools.filter((pool) => isBackupDrive(pool, state));
  const hasDrives = drives.length > 0 || closedPools.some((pool) => isBackupDrive(pool, state));
  return (
    <nav className="sidebar" aria-label="Folders, pools and screens">
      <div className="sidebar-places">
        <div className="row sidebar-heading">
          <span className="grow">Protected folders</span>
          <Button quiet icon={Plus} label="Add a folder" onPress={() => openSheet(<ProtectSheet />)} />
        </div>
        {folders.map((folder) => (
          <FolderEntry key={folder.path} folder={folder} current={folder.path === current} />
        ))}
        {folders.length === 0 && <small className="sidebar-none">None yet</small>}
        <div className="row sidebar-heading">
          <span className="grow">{hasDrives ? 'Pools and drives' : 'Pools'}</span>
          <MenuButton
            icon={Plus}
            label="Add a pool"
            items={[
              { label: 'New pool…', run: () => openSheet(<NewPoolSheet />) },
              { label: 'Open pool…', run: () => openSheet(<OpenPoolSheet />) },
              { label: 'Choose files…', run: chooseAndDrop },
            ]}
          />
        </div>
        {pools.map(
          (pool) => !drives.includes(pool) && <PoolEntry key={pool.guid} pool={pool} current={pool.guid === current} />,
        )}
        {drives.map((pool) => (
          <DriveEntry key={pool.guid} pool={pool} current={pool.guid === current} />
        ))}
        {closedPools.map((pool) => (
          <ClosedPoolEntry key={pool.guid} pool={pool} />
        ))}
        {pools.length + closedPools.length === 0 && <small className="sidebar-none">None yet</small>}
      </div>
      <OpenAtLoginOffer />
      {folders.length + pools.length === 0 && !closedPools.some((pool) => pool.isOpening || pool.isStopped) && (
        <button className="nav-item row" aria-current={current === 'first'} onClick={() => showPool('')}>
          <House aria-hidden />
          Get started
        </button>
      )}
      {SCREENS.filter(([screen]) => hasTerminal || screen !== 'terminal').map(([screen, label, Icon]) => (
        <button
          key={screen}
          className="nav-item row"
          aria-current={current === screen}
          onClick={() => show({ screen })}
        >
          <Icon aria-hidden />
          <span className="grow">{label}</span>
          {screen === 'backups' && <AttentionMark concerns={attention} />}
          {screen === 'activity' && running > 0 && (
            <span className="badge" aria-hidden>
              {running}
            </span>
          )}
        </button>
      ))}
      <small className="machine-state">{describeMachine(vm)}</small>
    </nav>
  );
}
