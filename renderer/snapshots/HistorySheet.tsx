import { History } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { lockedRoots } from '../../electron/common/pools/health';
import { isWithin, lastSegment } from '../../electron/common/text';
import { useQuery } from '../service';
import { openSheet, useStore } from '../store';
import { Button } from '../ui/Button';
import { Callout, Empty, Loaded } from '../ui/Feedback';
import { Check } from '../ui/Fields';
import { Sheet } from '../ui/Sheet';
import { exactTime, Size, useNow } from '../ui/Values';
import { CureButton } from '../ui/cures';
import { ClosedBackups } from './ClosedBackups';
import { RestoreVersionSheet } from './RestoreSheet';
import { abbreviate } from './abbreviate';
import { FilePreview } from './files/FilePreview';
import { nameOfMoment, periodOf } from './moment-names';

function RecentDay({ time }: { time: number }): ReactNode {
  const period = periodOf(time, useNow());
  return (period === 'Today' || period === 'Yesterday') && <span className="badge">{period}</span>;
}

export function HistorySheet({ path }: { path: string }): ReactNode {
  const { pools, backups } = useStore((store) => store.state);
  // More versions come into view when a drive is opened or unlocked.
  const readable = pools.map((pool) => `${pool.guid} ${pool.health} ${lockedRoots(pool).length}`).join();
  const query = useQuery('moments.versions', { path }, readable);
  const [index, setIndex] = useState(0);
  const chosen = query.data?.versions[index];
  return (
    <Sheet title={`Versions of ${abbreviate(lastSegment(path))}`}>
      <ClosedBackups
        jobs={backups.filter(({ sourceKind, source }) => sourceKind === 'folder' && isWithin(path, source))}
      />
      <Loaded query={query} label="Looking for versions…">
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
                <FilePreview shown={{ source: chosen.snapshot, path: chosen.inner }} other={null}>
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
