import { ScrollText } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { useQuery } from '../service';
import { useRevision, useStore } from '../store';
import { Empty, Loaded } from '../ui/Feedback';
import { Tabs } from '../ui/Tabs';
import { Age } from '../ui/Values';
import { VirtualList } from '../ui/VirtualList';
import { Events } from './Events';
import { TaskList } from './TaskList';

const TABS = { tasks: 'Tasks', events: 'Events', history: 'Pool history' };

function History(): ReactNode {
  const pools = useStore((store) => store.state.pools).filter(
    ({ health }) => health !== 'AWAY' && health !== 'SUSPENDED',
  );
  const [chosen, setChosen] = useState('');
  const pool = (pools.find(({ name }) => name === chosen) ?? pools[0])?.name;
  const history = useQuery('pool.history', pool ? { pool } : null, useRevision());
  if (!pool) return <Empty icon={ScrollText} title="No pool is open" />;
  return (
    <>
      <div className="row">
        <select aria-label="Pool" value={pool} onChange={(event) => setChosen(event.target.value)}>
          {pools.map(({ name }) => (
            <option key={name}>{name}</option>
          ))}
        </select>
        <span className="muted">Every command that changed it, on any system.</span>
      </div>
      <Loaded query={history}>
        {(entries) => (
          <div className="table">
            <VirtualList
              label="History"
              items={entries.map((entry, at) => ({ ...entry, at }))}
              rowHeight={32}
              keyOf={({ at }) => `${at}`}
            >
              {({ time, command }) => (
                <div className="table-row history-columns">
                  <span className="muted">
                    <Age time={new Date(time).getTime()} />
                  </span>
                  <code className="clip" title={command}>
                    {command}
                  </code>
                </div>
              )}
            </VirtualList>
          </div>
        )}
      </Loaded>
    </>
  );
}

export function Activity(): ReactNode {
  const [tab, setTab] = useState<keyof typeof TABS>('tasks');
  return (
    <>
      <header>
        <h1>Activity</h1>
      </header>
      <Tabs label="Activity" tabs={TABS} current={tab} onChange={(next) => setTab(next)}>
        {tab === 'tasks' && <TaskList />}
        {tab === 'events' && <Events />}
        {tab === 'history' && <History />}
      </Tabs>
    </>
  );
}
