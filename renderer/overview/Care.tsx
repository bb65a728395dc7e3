import type { ReactNode } from 'react';
import { describeWork, fractionOf, isUnderWay } from '../../electron/common/health';
import type { Pool, Progress } from '../../electron/contract/state';
import { act, openSheet } from '../store';
import { Button } from '../ui/Button';
import { Card } from '../ui/Card';
import { Bar } from '../ui/Feedback';
import { ActionSheet } from '../ui/Sheet';
import { Age, exactTime } from '../ui/Values';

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

export function Care({ pool }: { pool: Pool }): ReactNode {
  const { name, work, readOnly, checkpointedAt } = pool;
  const scans = work.filter(({ kind }) => kind === 'scrub' || kind === 'resilver');
  const scrub = (
    <Button isDisabled={readOnly} onPress={() => act({ kind: 'scrub', pool: name, verb: 'start' })}>
      Scrub now
    </Button>
  );
  const discard = (
    <ActionSheet
      title="Discard the checkpoint?"
      confirm="Discard"
      danger
      action={{ kind: 'checkpoint', pool: name, verb: 'discard' }}
    >
      <p>
        {name} can then no longer be rewound to {exactTime(checkpointedAt ?? 0)}. What it holds now is not affected.
      </p>
    </ActionSheet>
  );
  return (
    <Card title="Care" actions={!scans.some(isUnderWay) && scrub}>
      {scans.length === 0 && (
        <p className="muted">Never scrubbed. A scrub reads everything, and repairs what has gone bad.</p>
      )}
      {work.map((each, at) => (
        <Work key={`${each.kind}${at}`} pool={name} work={each} />
      ))}
      {checkpointedAt !== null && (
        <div className="row">
          <p className="grow">
            Checkpoint taken <Age time={checkpointedAt} />.
          </p>
          <Button onPress={() => openSheet(discard)}>Discard…</Button>
        </div>
      )}
    </Card>
  );
}
