import { History } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { lastSegment } from '../../electron/common/text';
import { useQuery } from '../service';
import { openSheet } from '../store';
import { Button } from '../ui/Button';
import { Callout, Empty, Loaded } from '../ui/Feedback';
import { Check } from '../ui/Fields';
import { Sheet } from '../ui/Sheet';
import { exactTime, Size } from '../ui/Values';
import { CureButton } from '../ui/cures';
import { RestoreVersionSheet } from './RestoreSheet';
import { abbreviate } from './abbreviate';
import { FilePreview } from './files/FilePreview';
import { nameOfMoment } from './moment-names';

export function HistorySheet({ path }: { path: string }): ReactNode {
  const query = useQuery('moments.versions', { path });
  const [index, setIndex] = useState(0);
  const chosen = query.data?.versions[index];
  return (
    <Sheet title={`Versions of ${abbreviate(lastSegment(path))}`}>
      <Loaded query={query} label="Looking through the snapshots…">
        {({ versions }) =>
          chosen ? (
            <>
              <div className="choices versions" role="radiogroup" aria-label="Versions">
                {versions.map(({ snapshot, modified, size, moment }, at) => (
                  <Check
                    key={`${snapshot} ${at}`}
                    group="version"
                    label={nameOfMoment(moment)}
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
            <Empty icon={History} title="No snapshot holds this file yet" />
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
