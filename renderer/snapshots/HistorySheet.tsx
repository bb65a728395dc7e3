import { History } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { isFolderSource } from '../../electron/common/backups/folders';
import { originalOf } from '../../electron/common/backups/holdings';
import { lockedRoots } from '../../electron/common/pools/health';
import { placeOfJob } from '../../electron/common/pools/verdict';
import { isWithin, lastSegment } from '../../electron/common/text';
import type { BackupJob } from '../../electron/contract/backups';
import type { AppState } from '../../electron/contract/state';
import { useQuery } from '../service';
import { openSheet, useStore } from '../store';
import { Button } from '../ui/Button';
import { Callout, Empty, Loaded } from '../ui/Feedback';
import { Check, SelectField } from '../ui/Fields';
import { Sheet } from '../ui/Sheet';
import { exactTime, Size, useNow } from '../ui/Values';
import { CureButton } from '../ui/cures';
import { ClosedBackups } from './ClosedBackups';
import { RestoreVersionSheet } from './RestoreSheet';
import { abbreviate } from './abbreviate';
import { FilePreview } from './files/FilePreview';
import { LookFailure } from './files/LookFailure';
import { nameOfMoment, periodOf } from './moment-names';
import { useBackupRevision } from './useTimeline';

function RecentDay({ time }: { time: number }): ReactNode {
  const period = periodOf(time, useNow());
  return (period === 'Today' || period === 'Yesterday') && <span className="badge">{period}</span>;
}

/** The jobs outside the pools that may hold a path of the host. */
function jobsHolding(path: string, { backups, pools }: AppState): BackupJob[] {
  const datasets = pools.flatMap((pool) => pool.datasets);
  const folderOf = (job: BackupJob): string | null | undefined =>
    [originalOf(job, backups)].find(isFolderSource) ?? datasets.find(({ name }) => name === job.source)?.mountedAt;
  return backups.filter((job) => job.targetKind !== 'pool' && job.lastSuccess && isWithin(path, folderOf(job) ?? '\0'));
}

/** `backup` is the one outside the pools that it looks in first. */
export function HistorySheet({ path, backup: first }: { path: string; backup?: string }): ReactNode {
  const state = useStore((store) => store.state);
  const { pools, backups } = state;
  const [backup, setBackup] = useState(first);
  const places = new Map(jobsHolding(path, state).map((job) => [job.name, `The backup on ${placeOfJob(job, state)}`]));
  if (first && !places.has(first)) places.set(first, lastSegment(first));
  // More versions come into view when a drive is opened or unlocked.
  const readable = pools.map((pool) => `${pool.guid} ${pool.health} ${lockedRoots(pool).length}`).join();
  const query = useQuery('moments.versions', { path, in: backup }, readable + useBackupRevision(backup));
  const [index, setIndex] = useState(0);
  const chosen = query.data?.versions[index];
  return (
    <Sheet title={`Versions of ${abbreviate(lastSegment(path))}`}>
      {places.size > 0 && (
        <SelectField
          label="Look in"
          value={backup ?? ''}
          onChange={(name) => {
            setBackup(name || undefined);
            setIndex(0);
          }}
          options={[['', 'The pools and drives here'], ...places]}
        />
      )}
      {!backup && (
        <ClosedBackups
          jobs={backups.filter(({ sourceKind, source }) => sourceKind === 'folder' && isWithin(path, source))}
        />
      )}
      <Loaded
        query={query}
        label="Looking for versions…"
        failed={(failure) => <LookFailure {...{ failure, backup }} />}
      >
        {({ versions }) =>
          chosen ? (
            <>
              <div className="choices versions" role="radiogroup" aria-label="Versions">
                {versions.map(({ snapshot, modified, size, moment }, at) => (
                  <Check
                    key={`${snapshot} ${at}`}
                    group="version"
                    label={
                      <>
                        {nameOfMoment(moment)} <RecentDay time={moment.createdAt} />
                      </>
                    }
                    hint={
                      <>
                        <Size bytes={size} /> · modified {exactTime(Date.parse(modified))}
                        {moment.onlyIn && ` · on the backup ${moment.onlyIn}`}
                      </>
                    }
                    checked={at === index}
                    onChange={() => setIndex(at)}
                  />
                ))}
              </div>
              <div className="table version-preview">
                <FilePreview shown={{ source: chosen.snapshot, path: chosen.inner, in: backup }} other={null}>
                  <Button
                    tone="primary"
                    onPress={() =>
                      openSheet(<RestoreVersionSheet path={path} snapshot={chosen.snapshot} moment={chosen.moment} />)
                    }
                  >
                    Restore…
                  </Button>
                </FilePreview>
              </div>
            </>
          ) : (
            <Empty icon={History} title="No version of this file is kept yet" />
          )
        }
      </Loaded>
      {query.data?.locked.map((dataset) => (
        <Callout key={dataset} tone="neutral" actions={<CureButton cure={{ verb: 'unlock', dataset }} />}>
          {dataset} is locked, so its versions are left out.
        </Callout>
      ))}
    </Sheet>
  );
}
