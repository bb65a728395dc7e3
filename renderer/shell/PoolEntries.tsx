import { CircleDashed, Eject, Lock, LockOpen, X } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { formatSize } from '../../electron/common/format';
import { describeWork, healthOf, isUnderWay, lockedRoots, unlockedRoots } from '../../electron/common/pools/health';
import { spaceOf } from '../../electron/common/pools/space';
import { shortageOf } from '../../electron/common/pools/space';
import { poolOf } from '../../electron/common/zfs-names';
import type { ClosedPool, Pool } from '../../electron/contract/state';
import { applyCure } from '../datasets/curing';
import { eject, lock } from '../pool/letGo';
import { call } from '../service';
import { ask, complain, showPool, useStore } from '../store';
import { Button } from '../ui/Button';
import { Bar, Spinner, ToneIcon } from '../ui/Feedback';

function Padlock({ pool }: { pool: Pool }): ReactNode {
  const [locked] = lockedRoots(pool);
  if (unlockedRoots(pool).length > 0)
    return <Button quiet icon={LockOpen} label={`Lock ${pool.name}`} onPress={() => lock(pool)} />;
  return (
    locked && (
      <Button
        quiet
        icon={Lock}
        label={`Unlock ${pool.name}`}
        onPress={() => applyCure({ verb: 'unlock', dataset: locked.name })}
      />
    )
  );
}

export function PoolEntry({ pool, current }: { pool: Pool; current: boolean }): ReactNode {
  const { tone, word } = healthOf(pool);
  const { free, total } = spaceOf(pool);
  const work = pool.work.find(isUnderWay);
  const stopped = useStore(({ state }) => state.attention).some(
    ({ kind, name }) => kind === 'schedule' && poolOf(name) === pool.name,
  );
  const isFine = tone === 'good';
  const summary = total > 0 ? `${word} · ${formatSize(free)} free` : word;
  return (
    <div className="pool-place" data-pool={pool.name}>
      <button className="nav-item pool-entry" aria-current={current} onClick={() => showPool(pool.name)}>
        <ToneIcon tone={stopped && isFine ? 'warning' : tone} />
        <strong className="clip">{pool.name}</strong>
        {total > 0 && <Bar fraction={1 - free / total} tone={shortageOf(pool) ? 'warning' : undefined} />}
        <small className="clip">
          {work ? describeWork(work).split(' · ')[0] : stopped && isFine ? 'Snapshots have stopped' : summary}
        </small>
      </button>
      <span className="pool-buttons">
        <Padlock pool={pool} />
        {pool.health !== 'AWAY' && (
          <Button quiet icon={Eject} label={`Eject ${pool.name}`} onPress={() => eject(pool.name)} />
        )}
      </span>
    </div>
  );
}

export function ClosedPoolEntry({ pool: { name, guid, isOpening } }: { pool: ClosedPool }): ReactNode {
  const [wasAsked, setWasAsked] = useState(false);
  const isBusy = isOpening || wasAsked;
  const open = (): void => {
    setWasAsked(true);
    call('pool.open', { guid })
      .then((opened) => showPool(opened), complain)
      .finally(() => setWasAsked(false));
  };
  return (
    <div className="pool-place">
      <button className="nav-item pool-entry closed" disabled={isBusy} title="Open it again" onClick={open}>
        {isBusy ? <Spinner label="" /> : <CircleDashed aria-hidden />}
        <strong className="clip">{name}</strong>
        <small className="clip">{isBusy ? 'Opening…' : 'Safe to unplug'}</small>
      </button>
      <span className="pool-buttons on-hover">
        {!isBusy && (
          <Button quiet icon={X} label={`Remove ${name} from this list`} onPress={() => ask('pool.forget', { guid })} />
        )}
      </span>
    </div>
  );
}
