import { FolderOpen } from 'lucide-react';
import type { ReactNode } from 'react';
import { copyOfJob } from '../../electron/common/backups/folders';
import { titleOf, type ProtectedFolder } from '../../electron/common/backups/holdings';
import { isAlarm, placeOfJob, verdictOfFolder } from '../../electron/common/pools/verdict';
import type { FolderTab } from '../../electron/contract/desktop';
import { JobCard } from '../backups/JobCard';
import { applyCure } from '../datasets/curing';
import { OffsiteSheet } from '../offsite/OffsiteSheet';
import { FolderTimeline } from '../snapshots/FolderTimeline';
import { ask, openSheet, showFolder, showPool, useStore } from '../store';
import { Button, MenuButton, sheetCommand } from '../ui/Button';
import { Callout } from '../ui/Feedback';
import { Tabs } from '../ui/Tabs';
import { useNow } from '../ui/Values';
import { ProtectSheet } from './ProtectSheet';

const TABS: Record<FolderTab, string> = { overview: 'Overview', history: 'History' };

function FolderOverview({ folder: { path, jobs } }: { folder: ProtectedFolder }): ReactNode {
  const state = useStore((store) => store.state);
  const verdict = verdictOfFolder(jobs, state, useNow());
  const { tone, word, sentence } = verdict;
  const pools = state.pools.filter(({ guid }) => jobs.some(({ targetPool }) => targetPool === guid));
  const locked = pools.flatMap(({ datasets }) => datasets).find((each) => each.locked);
  const copies = jobs.map(copyOfJob);
  const onward = state.backups.filter(({ source }) => copies.includes(source));
  // The cards have the buttons for what is wrong with a job. These are for what is wrong with its drive.
  const action =
    word.startsWith('Unlock ') && locked ? (
      <Button onPress={() => applyCure({ verb: 'unlock', dataset: locked.name })}>Unlock…</Button>
    ) : word === 'Backup at risk' ? (
      <Button onPress={() => showPool(pools[0]?.name ?? '')}>Show the drive</Button>
    ) : (
      word === 'Backup on the same disk' && (
        <Button onPress={() => openSheet(<ProtectSheet folders={[path]} />)}>Add a drive…</Button>
      )
    );
  const isOnTheCard = jobs.length + onward.length === 1 && isAlarm(verdict) && !action;
  return (
    <>
      {!isOnTheCard && (
        <section aria-label="Verdict">
          <Callout tone={tone} actions={action}>
            <strong>{word}.</strong> {sentence}
          </Callout>
        </section>
      )}
      {[...jobs, ...onward].map((job) => (
        <JobCard key={job.name} job={job} saidAbove={jobs.length === 1 && action ? `${word}.` : undefined} />
      ))}
      {onward.length === 0 && (
        <Callout
          tone="neutral"
          actions={
            <Button onPress={() => openSheet(<OffsiteSheet leaders={jobs.slice(0, 1).map(({ name }) => name)} />)}>
              Add a copy off-site…
            </Button>
          }
        >
          A fire or a theft could take both the folder and its drive.
        </Callout>
      )}
    </>
  );
}

/** `copy` is the one of the folder's copies whose history shows. */
export function FolderScreen(props: { folder: ProtectedFolder; copy: string; tab: FolderTab }): ReactNode {
  const { folder, copy, tab } = props;
  const { path, jobs } = folder;
  const state = useStore((store) => store.state);
  const others = jobs.filter((job) => copyOfJob(job) !== copy);
  return (
    <>
      <header className="row">
        <div className="grow">
          <h1 className="clip">{titleOf(path)}</h1>
          <p className="muted clip" title={path}>
            {path}
          </p>
        </div>
        <Button icon={FolderOpen} onPress={() => ask('desktop.openFolder', { path })}>
          Open folder
        </Button>
        <MenuButton
          label={`More for ${titleOf(path)}`}
          items={[
            { label: 'Back up to another drive too…', run: () => openSheet(<ProtectSheet folders={[path]} />) },
            sheetCommand('Add a copy off-site…', <OffsiteSheet leaders={jobs.slice(0, 1).map(({ name }) => name)} />),
            ...others.map((job) => ({
              label: `History on ${placeOfJob(job, state)}`,
              run: () => showFolder(copyOfJob(job), 'history'),
            })),
          ]}
        />
      </header>
      <Tabs label="Folder" tabs={TABS} current={tab} onChange={(next) => showFolder(copy, next)}>
        {tab === 'overview' ? <FolderOverview folder={folder} /> : <FolderTimeline copy={copy} />}
      </Tabs>
    </>
  );
}

/** The history of a folder that no job here protects, such as another computer's. */
export function UnclaimedFolderScreen({ path, copy }: { path: string; copy: string }): ReactNode {
  return (
    <>
      <header>
        <h1 className="clip">The backup of {titleOf(path)}</h1>
        <p className="muted clip" title={path}>
          From {path}, which is not being backed up now
        </p>
      </header>
      <div className="content stack">
        <FolderTimeline copy={copy} />
      </div>
    </>
  );
}
