import { History } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { labelOf, lastSegment } from '../../electron/common/text';
import { useQuery } from '../service';
import { openSheet } from '../store';
import { Button } from '../ui/Button';
import { Empty, Loaded } from '../ui/Feedback';
import { Check } from '../ui/Fields';
import { Sheet } from '../ui/Sheet';
import { exactTime, Size } from '../ui/Values';
import { FilePreview } from './FilePreview';
import { RestoreSheet } from './RestoreSheet';

export function HistorySheet({ path }: { path: string }): ReactNode {
  const query = useQuery('file.history', { path });
  const [index, setIndex] = useState(0);
  const chosen = query.data?.[index];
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
                    label={exactTime(Date.parse(modified))}
                    hint={
                      <>
                        <Size bytes={size} /> · in {labelOf(snapshot)}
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
                    onPress={() => openSheet(<RestoreSheet path={path} snapshot={chosen.snapshot} />)}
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
