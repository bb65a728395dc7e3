import { Radio } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import type { PoolEvent, Severity } from '../../electron/contract/events';
import { useQuery } from '../service';
import { openSheet, useRevision, useStore } from '../store';
import { ItemList } from '../ui/DestroySheet';
import { Empty, Loaded, ToneIcon, type Tone } from '../ui/Feedback';
import { Sheet } from '../ui/Sheet';
import { Age, exactTime } from '../ui/Values';
import { VirtualList } from '../ui/VirtualList';
import { Times } from './Times';
import { likeEvents, type Alike } from './alike';

const LEVELS: Record<Severity, [Tone, string]> = {
  info: ['neutral', 'Everything'],
  notice: ['neutral', 'Notable events'],
  warning: ['warning', 'Warnings and errors'],
  error: ['bad', 'Errors only'],
};

function EventSheet({ alike: [event, ...earlier] }: { alike: Alike<PoolEvent> }): ReactNode {
  return (
    <Sheet title={event.text}>
      <p className="muted">{exactTime(event.time)}</p>
      <pre tabIndex={0}>{Object.entries(event.payload).map(([name, value]) => `${name} = ${value}\n`)}</pre>
      {earlier.length > 0 && (
        <>
          <strong>Earlier that day</strong>
          <ItemList label="Earlier that day" items={earlier.map(({ time }) => exactTime(time))} />
        </>
      )}
    </Sheet>
  );
}

export function Events(): ReactNode {
  const pools = useStore((store) => store.state.pools);
  const [pool, setPool] = useState('');
  const [severity, setSeverity] = useState<Severity>('notice');
  const query = useQuery('events.list', { pool: pool || undefined, severity }, useRevision());
  return (
    <>
      <div className="row">
        <select aria-label="Pool" value={pool} onChange={(event) => setPool(event.target.value)}>
          <option value="">All pools</option>
          {pools.map(({ guid, name }) => (
            <option key={guid}>{name}</option>
          ))}
        </select>
        <select
          aria-label="Severity"
          value={severity}
          onChange={(event) => setSeverity(event.target.value as Severity)}
        >
          {Object.entries(LEVELS).map(([level, [, label]]) => (
            <option key={level} value={level}>
              {label}
            </option>
          ))}
        </select>
      </div>
      <Loaded query={query}>
        {(events) =>
          events.length === 0 ? (
            <Empty icon={Radio} title="No such events" />
          ) : (
            <div className="table">
              <VirtualList
                label="Events"
                items={likeEvents(events).map((alike, at) => ({ alike, event: alike[0], at }))}
                rowHeight={32}
                keyOf={({ at }) => `${at}`}
              >
                {({ alike, event }) => (
                  <button className="table-row event-columns" onClick={() => openSheet(<EventSheet alike={alike} />)}>
                    <ToneIcon tone={LEVELS[event.severity][0]} />
                    <span className="row">
                      <span className="clip">{event.text}</span>
                      <Times amount={alike.length} />
                    </span>
                    <span className="clip muted">{event.pool}</span>
                    <span className="number muted">
                      <Age time={event.time} />
                    </span>
                  </button>
                )}
              </VirtualList>
            </div>
          )
        }
      </Loaded>
    </>
  );
}
