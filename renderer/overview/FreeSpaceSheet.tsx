import { CircleCheck } from 'lucide-react';
import type { ReactNode } from 'react';
import { formatSize } from '../../electron/common/format';
import { count, lastSegment } from '../../electron/common/text';
import type { SpaceRange, SpaceReport } from '../../electron/contract/moments';
import { useQuery } from '../service';
import { timeOf } from '../snapshots/moment-names';
import { openSheet } from '../store';
import { Button } from '../ui/Button';
import { DestroySheet, ItemList } from '../ui/DestroySheet';
import { Callout, Empty, Loaded } from '../ui/Feedback';
import { Sheet } from '../ui/Sheet';

const NAMED_FILES = 3;

const describeFiles = ({ files, moreFiles }: SpaceRange): string[] => [
  ...files.map(({ path, size, deleted }) => `${deleted ? 'The deleted' : 'An earlier'} ${path} (${formatSize(size)})`),
  ...(moreFiles > 0 ? [`and ${count(moreFiles, 'smaller file')}`] : []),
];

function Range({ range, isExact }: { range: SpaceRange; isExact: boolean }): ReactNode {
  const { dataset, first, last, snapshots, firstAt, lastAt, frees, files, moreFiles, obstacle } = range;
  const names = [...new Set(files.map(({ path }) => lastSegment(path)))].slice(0, NAMED_FILES);
  const others = files.length + moreFiles - names.length;
  const title =
    names.length > 0 ? `${names.join(', ')}${others > 0 ? ` and ${others} more` : ''}` : `All snapshots of ${dataset}`;
  const state =
    files.length === 0 ? '' : files.every(({ deleted }) => deleted) ? 'Deleted, but in ' : 'Rewritten, but in ';
  const span = snapshots === 1 ? timeOf(firstAt) : `${timeOf(firstAt)} to ${timeOf(lastAt)}`;
  const removal = (
    <DestroySheet
      title={`Destroy ${count(snapshots, 'snapshot')} of ${dataset}?`}
      action={{ kind: 'destroySnapshots', snapshot: first, through: last }}
      isUpperLimit={!isExact}
    >
      {files.length > 0 && (
        <>
          <p>No other snapshot of this pool holds:</p>
          <ItemList label="Files that will be lost" items={describeFiles(range)} />
        </>
      )}
    </DestroySheet>
  );
  return (
    <li className="entry centred">
      <div className="grow">
        <strong className="clip">{title}</strong>
        <small>
          {state}
          {count(snapshots, 'snapshot')} of {dataset}: {span}
        </small>
        {obstacle && <small className="tone-warning">{obstacle}</small>}
      </div>
      <Button whyDisabled={obstacle} onPress={() => openSheet(removal)}>
        Free {isExact ? '' : 'up to '}
        {formatSize(frees)}…
      </Button>
    </li>
  );
}

function Report({ report: { ranges, datasets, isExact, notes } }: { report: SpaceReport }): ReactNode {
  const largest = datasets.toSorted((a, b) => b.data + b.reserved - a.data - a.reserved).slice(0, NAMED_FILES);
  return (
    <>
      {ranges.length === 0 ? (
        <Empty icon={CircleCheck} title="Snapshots hold next to nothing" />
      ) : (
        <>
          <p className="muted">
            These files are gone or rewritten, and take space for as long as a snapshot holds them.
          </p>
          <ul aria-label="What snapshots hold">
            {ranges.map((range) => (
              <Range key={range.first + range.last} range={range} isExact={isExact} />
            ))}
          </ul>
        </>
      )}
      {notes.map((note) => (
        <Callout key={note} tone="neutral">
          {note}
        </Callout>
      ))}
      <small>
        Present files take the most in{' '}
        {largest.map(({ name, data, reserved }) => `${name} (${formatSize(data + reserved)})`).join(', ')}.
      </small>
    </>
  );
}

export function FreeSpaceSheet({ pool }: { pool: string }): ReactNode {
  const query = useQuery('space.report', { pool });
  return (
    <Sheet title={`Free up space in ${pool}`}>
      <Loaded query={query} label="Looking through the snapshots…">
        {(report) => <Report report={report} />}
      </Loaded>
    </Sheet>
  );
}
