import type { ReactNode } from 'react';
import { describeWork, fractionOf, isUnderWay } from '../../electron/common/pools/health';
import type { Progress } from '../../electron/contract/state';
import { act } from '../store';
import { Button } from '../ui/Button';
import { Bar } from '../ui/Feedback';
import { exactTime } from '../ui/Values';

export function Work({ pool, work }: { pool: string; work: Progress }): ReactNode {
  const { kind, state, endedAt, errors } = work;
  const control = (verb: 'start' | 'pause' | 'stop', label: string): ReactNode =>
    (kind === 'scrub' || kind === 'trim') && (
      <Button label={`${label} ${kind}`} onPress={() => act({ kind, pool, verb })}>
        {label}
      </Button>
    );
  if (!isUnderWay(work)) {
    return (
      <p className={errors > 0 ? 'tone-bad' : undefined} title={endedAt ? exactTime(endedAt) : undefined}>
        {describeWork(work)}.
      </p>
    );
  }
  return (
    <div className="stack tight">
      <p>{describeWork(work)}</p>
      <div className="row">
        <Bar
          fraction={fractionOf(work)}
          label={`Progress of the ${kind}`}
          tone={state === 'paused' ? 'neutral' : undefined}
        />
        {state === 'paused' ? control('start', 'Resume') : control('pause', 'Pause')}
        {control('stop', 'Stop')}
        {kind === 'removal' && (
          <Button label="Stop removal" onPress={() => act({ kind: 'stopRemoval', pool })}>
            Stop
          </Button>
        )}
      </div>
    </div>
  );
}
