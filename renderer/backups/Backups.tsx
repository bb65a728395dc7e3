import { ArchiveRestore, ArrowRight, Plus } from 'lucide-react';
import type { ReactNode } from 'react';
import type { BackupJob } from '../../electron/contract/snapshots';
import { RunningTask } from '../activity/TaskList';
import { call } from '../service';
import { openSheet, useStore } from '../store';
import { Button, MenuButton } from '../ui/Button';
import { Card } from '../ui/Card';
import { Callout, Empty, ToneIcon } from '../ui/Feedback';
import { Sheet } from '../ui/Sheet';
import { Age } from '../ui/Values';
import { NewBackupSheet, RestoreBackupSheet, StreamFileSheet, WHEN } from './BackupSheets';
import { withConsent } from './withConsent';

/** A failure shows on the job's own card. */
const runNow = (name: string): void =>
  void withConsent((consent) => call('backup.run', { name, ...consent })).catch(() => undefined);

function Job({ job }: { job: BackupJob }): ReactNode {
  const { name, source, target, when, lastSuccess, lastError } = job;
  const task = useStore(({ state }) =>
    state.tasks.find((each) => each.subject === `backup ${name}` && each.state === 'running'),
  );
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
          { label: 'Restore from it…', run: () => openSheet(<RestoreBackupSheet job={job} />) },
          { label: 'Remove…', danger: true, run: () => openSheet(remove) },
        ]}
      />
    </>
  );
  return (
    <Card title={name} actions={actions}>
      <p className="row wrap muted">
        {source} <ArrowRight role="img" aria-label="to" /> {target} · {WHEN[when]}
      </p>
      <p className="row">
        <ToneIcon tone={lastSuccess ? 'good' : 'neutral'} />
        <span>
          {lastSuccess ? (
            <>
              Last backed up <Age time={lastSuccess} />.
            </>
          ) : (
            'Never backed up.'
          )}
        </span>
      </p>
      {task ? <RunningTask task={task} /> : lastError && <Callout tone="bad">The last run failed. {lastError}</Callout>}
    </Card>
  );
}

export function Backups(): ReactNode {
  const { backups, pools } = useStore((store) => store.state);
  const noPool = pools.every(({ datasets }) => datasets.length === 0);
  return (
    <>
      <header className="row">
        <h1 className="grow">Backups</h1>
        <Button icon={Plus} isDisabled={noPool} onPress={() => openSheet(<NewBackupSheet />)}>
          New backup…
        </Button>
        <MenuButton
          label="Stream files"
          isDisabled={noPool}
          items={[
            { label: 'Export to a file…', run: () => openSheet(<StreamFileSheet direction="export" />) },
            { label: 'Restore from a file…', run: () => openSheet(<StreamFileSheet direction="restore" />) },
          ]}
        />
      </header>
      <div className="content stack">
        {backups.map((job) => (
          <Job key={job.name} job={job} />
        ))}
        {backups.length === 0 && (
          <Empty icon={ArchiveRestore} title="No backups yet">
            <p>
              Snapshots live in their pool, and are lost with it. A backup copies them to another pool or another
              machine, and after the first time sends only what changed.
            </p>
          </Empty>
        )}
      </div>
    </>
  );
}
