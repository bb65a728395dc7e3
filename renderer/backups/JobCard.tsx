import type { ReactNode } from 'react';
import { describeKeep } from '../../electron/common/backups/target-retention';
import { nextVerification } from '../../electron/common/concerns';
import { renamed } from '../../electron/common/text';
import { poolOf } from '../../electron/common/zfs-names';
import type { BackupJob } from '../../electron/contract/backups';
import { RunningTask } from '../activity/TaskList';
import { call } from '../service';
import { complain, openSheet, showPool, useStore } from '../store';
import { Button, MenuButton } from '../ui/Button';
import { Card } from '../ui/Card';
import { Callout, ToneIcon } from '../ui/Feedback';
import { Sheet } from '../ui/Sheet';
import { Age } from '../ui/Values';
import { WHEN } from './BackupSheets';
import { KeepSheet } from './KeepSheet';
import { RecoverSheet } from './RecoverSheets';
import { remedyFor, runNow, verifyNow } from './running';

/** A backup's moments are in its source's timeline. Without the source, its own pool shows them. */
async function browse({ source, target, targetPool }: BackupJob): Promise<void> {
  const backupPool = await call('pool.open', { guid: targetPool ?? '' });
  const hasSource = useStore
    .getState()
    .state.pools.some(({ datasets }) => datasets.some(({ name }) => name === source));
  if (hasSource) showPool(poolOf(source), 'snapshots', source);
  else showPool(backupPool, 'snapshots', renamed(target, poolOf(target), backupPool));
}

const day = (time: number): string => new Date(time).toLocaleDateString(undefined, { dateStyle: 'medium' });

function History({ job }: { job: BackupJob }): ReactNode {
  const { lastSuccess, lastVerification } = job;
  const next = lastSuccess ? nextVerification(job) : null;
  return (
    <p className="row">
      <ToneIcon tone={lastSuccess ? 'good' : 'neutral'} />
      <span>
        {lastSuccess ? (
          <>
            Last backed up <Age time={lastSuccess} />.{' '}
          </>
        ) : (
          'Never backed up. '
        )}
        {lastVerification?.problem === null && (
          <>
            Verified <Age time={lastVerification.at} />.{' '}
          </>
        )}
        {next !== null && <span className="muted">The next verification is due on {day(next)}.</span>}
      </span>
    </p>
  );
}

export function JobCard({ job }: { job: BackupJob }): ReactNode {
  const { name, source, target, when, keep } = job;
  const { tasks, attention } = useStore((store) => store.state);
  const task = tasks.find((each) => each.subject === `backup ${name}` && each.state === 'running');
  const trouble = attention.find((each) => each.kind === 'backup' && each.name === name)?.text;
  const remedy = remedyFor(job);
  const remove = (
    <Sheet title={`Remove the job ${name}?`} confirm="Remove" submit={() => call('backup.remove', { name })}>
      <p>It no longer runs. The copy at {target} stays as it is.</p>
    </Sheet>
  );
  const actions = (
    <>
      <Button isDisabled={task !== undefined} onPress={() => runNow(name)}>
        Back up now
      </Button>
      <MenuButton
        label={`Manage ${name}`}
        items={[
          { label: 'What it keeps…', run: () => openSheet(<KeepSheet job={job} />) },
          { label: 'Remove…', danger: true, run: () => openSheet(remove) },
        ]}
      />
    </>
  );
  return (
    <Card title={name} actions={actions}>
      <p className="muted">
        Copies {source} to {target}. {WHEN[when]}. Keeps {describeKeep(keep)}.
      </p>
      {task ? (
        <RunningTask task={task} />
      ) : trouble ? (
        <Callout tone="bad" actions={remedy && <Button onPress={remedy[1]}>{remedy[0]}</Button>}>
          {trouble}
          {job.lastSuccess && !remedy && (
            <small>
              The last good backup was <Age time={job.lastSuccess} />.
            </small>
          )}
        </Callout>
      ) : (
        <History job={job} />
      )}
      <div className="row">
        {job.targetPool && (
          <Button
            label={`Browse ${name}`}
            isDisabled={!job.lastAttempt}
            onPress={() => void browse(job).catch(complain)}
          >
            Browse
          </Button>
        )}
        <Button
          label={`Recover ${name}`}
          isDisabled={!job.lastAttempt}
          onPress={() => openSheet(<RecoverSheet copy={name} original={source} />)}
        >
          Recover…
        </Button>
        <Button
          label={`Verify ${name}`}
          isDisabled={task !== undefined || !job.lastAttempt}
          onPress={() => verifyNow(name)}
        >
          Verify
        </Button>
      </div>
    </Card>
  );
}
