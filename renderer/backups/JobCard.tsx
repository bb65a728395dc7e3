import type { ReactNode } from 'react';
import { copyOfJob } from '../../electron/common/backups/folders';
import { copyIn, originalOf } from '../../electron/common/backups/holdings';
import { statusOfJob } from '../../electron/common/backups/job-status';
import { subjectOfJob } from '../../electron/common/concerns';
import { verdictOfJobs } from '../../electron/common/pools/verdict';
import { poolOf } from '../../electron/common/zfs-names';
import type { BackupJob } from '../../electron/contract/backups';
import { RunningTask } from '../activity/TaskList';
import { call } from '../service';
import { abbreviate } from '../snapshots/abbreviate';
import { withPlainNames } from '../snapshots/moment-names';
import { ask, complain, openSheet, show, showFolder, showPool, useStore } from '../store';
import { Button, MenuButton, sheetCommand } from '../ui/Button';
import { Card } from '../ui/Card';
import { Callout, ToneIcon } from '../ui/Feedback';
import { Sheet } from '../ui/Sheet';
import { useNow } from '../ui/Values';
import { RecoverSheet } from './RecoverSheets';
import { EditJobSheet } from './job/EditJobSheet';
import { JobFacts } from './job/JobFacts';
import { PastRunsSheet } from './job/PastRunsSheet';
import { remedyFor, runNow, verifyNow } from './running';
import { useDrive, type Drive } from './useDrive';

/** A dataset's backups are in its own timeline. Without that dataset, the backup's pool shows them. */
async function browse(job: BackupJob): Promise<void> {
  const { source, sourceKind, targetPool } = job;
  if (targetPool === null) return show({ screen: 'backup', backup: job.name });
  const backupPool = await call('pool.open', { guid: targetPool });
  if (sourceKind === 'folder') return showFolder(copyOfJob(job), 'history');
  const hasSource = useStore
    .getState()
    .state.pools.some(({ datasets }) => datasets.some(({ name }) => name === source));
  if (hasSource) showPool(poolOf(source), 'snapshots', source);
  else showPool(backupPool, 'snapshots', copyIn(backupPool, job));
}

interface Props {
  job: BackupJob;
  /** The headline that the screen has above the card, which the card does not repeat. */
  saidAbove?: string;
}

function Status({ job, drive, saidAbove }: Props & { drive: Drive }): ReactNode {
  const state = useStore((store) => store.state);
  const now = useNow();
  const verdict = verdictOfJobs([job], state, now);
  const { tone, headline, detail, isStanding } = statusOfJob(job, { now, drive, verdict, pools: state.pools });
  if (headline === saidAbove) return null;
  const remedy = !drive.isAway && remedyFor(job);
  const words = (
    <span>
      <strong>{headline}</strong> {withPlainNames(detail)}
    </span>
  );
  if (tone === 'good' || tone === 'neutral' || isStanding) {
    return (
      <p className="row">
        <ToneIcon tone={tone} />
        {words}
      </p>
    );
  }
  return (
    <Callout tone={tone} actions={remedy && <Button onPress={remedy[1]}>{remedy[0]}</Button>}>
      {words}
    </Callout>
  );
}

export function JobCard({ job, saidAbove }: Props): ReactNode {
  const { name, paused, when } = job;
  const source = useStore(({ state }) => originalOf(job, state.backups));
  const drive = useDrive(job);
  const task = useStore(({ state }) => state.tasks).find(
    (each) => each.subject === subjectOfJob(name) && each.state === 'running',
  );
  const whyBusy = task && 'Wait for the running work, or cancel it.';
  const whyAway = drive.isAway && `Plug in ${drive.name} first.`;
  const whyNoCopy = whyAway || (!job.lastAttempt && 'There is no backup yet.');
  const remove = (
    <Sheet title={`Remove the job ${name}?`} confirm="Remove" submit={() => call('backup.remove', { name })}>
      <p>
        {source} is then no longer backed up to {drive.name}. The backups that are there stay.
      </p>
    </Sheet>
  );
  const actions = (
    <>
      <Button whyDisabled={whyBusy || whyAway} onPress={() => runNow(name)}>
        Back up now
      </Button>
      <MenuButton label={`Manage ${name}`} items={[sheetCommand('Remove…', remove, true)]} />
    </>
  );
  return (
    <Card
      title={name}
      subtitle={!name.startsWith(`${source} `) && <span title={source}>{abbreviate(source, 70)}</span>}
      actions={actions}
    >
      {task ? (
        <RunningTask task={task} label={task.title.startsWith('Verify') ? 'Verifying…' : 'Backing up…'} />
      ) : (
        <Status {...{ job, drive, saidAbove }} />
      )}
      <JobFacts {...{ job, drive }} />
      <div className="row wrap">
        <Button label={`Browse ${name}`} whyDisabled={whyNoCopy} onPress={() => void browse(job).catch(complain)}>
          Browse
        </Button>
        <Button
          label={`Recover ${name}`}
          whyDisabled={whyNoCopy}
          onPress={() => openSheet(<RecoverSheet copy={name} original={source} />)}
        >
          Recover…
        </Button>
        <Button label={`Verify ${name}`} whyDisabled={whyBusy || whyNoCopy} onPress={() => verifyNow(name)}>
          Verify
        </Button>
        <span className="grow" />
        <Button
          quiet
          label={`Past runs of ${name}`}
          onPress={() => openSheet(<PastRunsSheet name={name} drive={drive.name} />)}
        >
          Past runs
        </Button>
        {(paused || when !== 'manual') && (
          <Button
            quiet
            label={`${paused ? 'Resume' : 'Pause'} ${name}`}
            onPress={() => ask('backup.pause', { name, paused: !paused })}
          >
            {paused ? 'Resume' : 'Pause'}
          </Button>
        )}
        <Button quiet label={`Edit ${name}`} onPress={() => openSheet(<EditJobSheet job={job} />)}>
          Edit…
        </Button>
      </div>
    </Card>
  );
}
