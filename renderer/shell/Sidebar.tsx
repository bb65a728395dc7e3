import { Activity, ArchiveRestore, Plus, Settings, SquareTerminal, type LucideIcon } from 'lucide-react';
import type { ReactNode } from 'react';
import { subjectOf } from '../../electron/common/concerns';
import type { Concern } from '../../electron/contract/backups';
import type { VmState } from '../../electron/contract/state';
import { NewPoolSheet } from '../pool/NewPoolSheet';
import { OpenPoolSheet } from '../pool/OpenPoolSheet';
import { openSheet, show, showPool, useStore, type View } from '../store';
import { MenuButton } from '../ui/Button';
import { ToneIcon } from '../ui/Feedback';
import { ClosedPoolEntry, PoolEntry } from './PoolEntries';
import { chooseAndDrop } from './drop';

const SCREENS: [screen: Exclude<View['screen'], 'pool' | 'folder'>, label: string, icon: LucideIcon][] = [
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

export function Sidebar({ current }: { current: string }): ReactNode {
  const { pools, closedPools, vm, tasks, attention } = useStore((store) => store.state);
  const running = tasks.filter(({ state }) => state === 'running').length;
  return (
    <nav className="sidebar" aria-label="Pools and screens">
      <div className="row sidebar-heading">
        <span className="grow">Pools</span>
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
      <div className="sidebar-pools">
        {pools.map((pool) => (
          <PoolEntry key={pool.guid} pool={pool} current={pool.guid === current} />
        ))}
        {closedPools.map((pool) => (
          <ClosedPoolEntry key={pool.guid} pool={pool} />
        ))}
        {pools.length + closedPools.length === 0 && (
          <button className="nav-item" aria-current={current === 'pool'} onClick={() => showPool('')}>
            Get started
          </button>
        )}
      </div>
      {SCREENS.map(([screen, label, Icon]) => (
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
