import { ArrowRight } from 'lucide-react';
import type { ReactNode } from 'react';
import { nextVerification } from '../../electron/common/concerns';
import { describeKeep } from '../../electron/common/target-retention';
import type { BackupJob } from '../../electron/contract/snapshots';
import { RunningTask } from '../activity/TaskList';
import { call } from '../service';
import { ask, openSheet, useStore } from '../store';
import { Button, MenuButton } from '../ui/Button';
import { Card } from '../ui/Card';
import { Callout, ToneIcon } from '../ui/Feedback';
import { Sheet } from '../ui/Sheet';
import { Age } from '../ui/Values';
import { WHEN } from './BackupSheets';
import { KeepSheet } from './KeepSheet';
import { RecoverSheet } from './RecoverSheets';
import { withConsent } from './withConsent';

/** A failure shows on the job's own card. */
const runNow = (name: string): void =>
  void withConsent((consent) => call('backup.run', { name, ...consent })).catch(() => undefined);

const day = (time: number): string => new Date(time).toLocaleDateString(undefined, { dateStyle: 'medium' });

function History({ job, isTroubled }: { job: BackupJob; isTroubled: boolean }): ReactNode {
  const { lastSuccess, lastVerification } = job;
  const next = lastSuccess ? nextVerification(job) : null;
  return (
    <p className="row">
      <ToneIcon tone={lastSuccess && !isTroubled ? 'good' : 'neutral'} />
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
          { label: 'Recover…', run: () => openSheet(<RecoverSheet copy={name} original={source} />) },
          { label: 'Verify now', run: () => ask('backup.verify', { name }) },
          { label: 'What it keeps…', run: () => openSheet(<KeepSheet job={job} />) },
          { label: 'Remove…', danger: true, run: () => openSheet(remove) },
        ]}
      />
    </>
  );
  return (
    <Card title={name} actions={actions}>
      <p className="row wrap muted">
        {source} <ArrowRight role="img" aria-label="to" /> {target} · {WHEN[when]} · Keeps {describeKeep(keep)}
      </p>
      {task ? <RunningTask task={task} /> : trouble && <Callout tone="bad">{trouble}</Callout>}
      <History job={job} isTroubled={trouble !== undefined} />
    </Card>
  );
}
