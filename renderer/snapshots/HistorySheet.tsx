import { History } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { labelOf, lastSegment, poolOf } from '../../electron/common/text';
import type { Moment } from '../../electron/contract/moments';
import { useQuery } from '../service';
import { openSheet } from '../store';
import { Button } from '../ui/Button';
import { Empty, Loaded } from '../ui/Feedback';
import { Check } from '../ui/Fields';
import { Sheet } from '../ui/Sheet';
import { exactTime, Size } from '../ui/Values';
import { FilePreview } from './FilePreview';
import { RestoreVersionSheet } from './RestoreSheet';
import { kindOf, nameOfMoment } from './moment-names';

export function HistorySheet({ path }: { path: string }): ReactNode {
  const query = useQuery('file.history', { path });
  const [index, setIndex] = useState(0);
  const chosen = query.data?.[index];
  const timeline = useQuery('moments.list', chosen ? { pool: poolOf(chosen.snapshot) } : null);
  const momentOf = (snapshot: string): Moment | undefined =>
    timeline.data?.moments.find(({ label }) => label === labelOf(snapshot));
  const nameOf = (snapshot: string): string => {
    const moment = momentOf(snapshot);
    return moment ? nameOfMoment(moment) : kindOf(labelOf(snapshot));
  };
  const moment = chosen && momentOf(chosen.snapshot);
  return (
    <Sheet title={`Versions of ${lastSegment(path)}`}>
      <Loaded query={query} label="Looking through the snapshots…">
        {(versions) =>
          chosen ? (
            <>
              <div className="choices versions" role="radiogroup" aria-label="Versions">
                {versions.map(({ snapshot, modified, size }, at) => (
                  <Check
                    key={snapshot}
                    group="version"
                    label={nameOf(snapshot)}
                    hint={
                      <>
                        <Size bytes={size} /> · modified {exactTime(Date.parse(modified))}
                      </>
                    }
                    checked={at === index}
                    onChange={() => setIndex(at)}
                  />
                ))}
              </div>
              <div className="table version-preview">
                <FilePreview
                  shown={{ source: chosen.snapshot, path: chosen.path.replace(/^.*?\/\.zfs\/snapshot\/[^/]+\/?/s, '') }}
                  other={null}
                >
                  <Button
                    tone="primary"
                    isDisabled={!moment}
                    onPress={() =>
                      moment &&
                      openSheet(<RestoreVersionSheet path={path} snapshot={chosen.snapshot} moment={moment} />)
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
    </Sheet>
  );
}
