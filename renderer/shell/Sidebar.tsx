import { Activity, ArchiveRestore, Plus, Settings, SquareTerminal, type LucideIcon } from 'lucide-react';
import type { ReactNode } from 'react';
import { subjectOf } from '../../electron/common/concerns';
import { formatSize } from '../../electron/common/format';
import { describeWork, healthOf, isUnderWay, spaceOf } from '../../electron/common/health';
import { poolOf } from '../../electron/common/text';
import type { Concern } from '../../electron/contract/snapshots';
import type { Pool, VmState } from '../../electron/contract/state';
import { NewPoolSheet } from '../pool/NewPoolSheet';
import { OpenPoolSheet } from '../pool/OpenPoolSheet';
import { openSheet, show, showPool, useStore, type View } from '../store';
import { MenuButton } from '../ui/Button';
import { Bar, ToneIcon } from '../ui/Feedback';
import { chooseAndDrop } from './drop';

const SCREENS: [screen: Exclude<View['screen'], 'pool'>, label: string, icon: LucideIcon][] = [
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

function PoolEntry({ pool, current }: { pool: Pool; current: boolean }): ReactNode {
  const { tone, word } = healthOf(pool);
  const { free, total } = spaceOf(pool);
  const work = pool.work.find(isUnderWay);
  const stopped = useStore(({ state }) => state.attention).some(
    ({ kind, name }) => kind === 'schedule' && poolOf(name) === pool.name,
  );
  const isFine = tone === 'good';
  const summary = total > 0 ? `${word} · ${formatSize(free)} free` : word;
  return (
    <button className="nav-item pool-entry" aria-current={current} onClick={() => showPool(pool.name)}>
      <ToneIcon tone={stopped && isFine ? 'warning' : tone} />
      <strong className="clip">{pool.name}</strong>
      {total > 0 && <Bar fraction={1 - free / total} tone={word === 'Nearly full' ? 'warning' : undefined} />}
      <small className="clip">
        {work ? describeWork(work).split(' · ')[0] : stopped && isFine ? 'Snapshots have stopped' : summary}
      </small>
    </button>
  );
}

const describeMachine = ({ state, accelerator }: VmState): string =>
  state === 'running'
    ? `ZFS is running${accelerator === 'tcg' ? ' (emulated)' : ''}`
    : { starting: 'Starting…', stopping: 'Stopping…', stopped: 'Stopped', failed: 'Not running' }[state];

export function Sidebar({ current }: { current: string }): ReactNode {
  const { pools, vm, tasks, attention } = useStore((store) => store.state);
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
        {pools.length === 0 && (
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
