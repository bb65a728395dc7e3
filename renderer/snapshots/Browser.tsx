import { ChevronRight, FolderOpen, HardDrive, X } from 'lucide-react';
import { Fragment, useMemo, useState, type ReactNode } from 'react';
import type { Dataset, Snapshot } from '../../electron/contract/state';
import { labelOf } from '../../electron/common/text';
import { useQuery } from '../service';
import { openSheet, useRevision } from '../store';
import { Button } from '../ui/Button';
import { Empty, Loaded } from '../ui/Feedback';
import { SearchField } from '../ui/Fields';
import { useSettled } from '../ui/useSettled';
import { FileList } from './FileList';
import { FilePreview } from './FilePreview';
import { HistorySheet } from './HistorySheet';
import { markRows, sortedRows } from './marks';
import { RestoreSheet } from './RestoreSheet';

/** A menu of thousands helps nobody. */
const MAX_COMPARABLE = 300;

function Breadcrumbs({ folder, onOpen }: { folder: string; onOpen(folder: string): void }): ReactNode {
  const parts = folder.split('/').filter(Boolean);
  return (
    <div className="row grow breadcrumbs">
      <Button quiet onPress={() => onOpen('')}>
        Top
      </Button>
      {parts.map((part, at) => (
        <Fragment key={at}>
          <ChevronRight aria-hidden />
          <Button quiet onPress={() => onOpen(parts.slice(0, at + 1).join('/'))}>
            <span className="clip">{part}</span>
          </Button>
        </Fragment>
      ))}
    </div>
  );
}

export function Browser({
  dataset,
  snapshot,
  snapshots,
}: {
  dataset: Dataset;
  snapshot: Snapshot;
  snapshots: Snapshot[];
}): ReactNode {
  const [folder, setFolder] = useState('');
  const [typed, setTyped] = useState('');
  const [otherGuid, setOtherGuid] = useState('');
  const [selected, setSelected] = useState<string | null>(null);
  const text = useSettled(typed.trim());
  const { mountedAt, type } = dataset;
  const browsable = type === 'filesystem';

  const listing = useQuery('snapshot.list', browsable && !text ? { snapshot: snapshot.name, folder } : null);
  const found = useQuery('snapshot.search', browsable && text ? { snapshot: snapshot.name, text } : null);
  const other = snapshots.find((each) => each.guid === otherGuid && each !== snapshot);
  const shownIsEarlier = !other || snapshot.txg < other.txg;
  const otherName = other?.name ?? dataset.name;
  const [earlier, later] = shownIsEarlier ? [snapshot.name, otherName] : [otherName, snapshot.name];
  const changes = useQuery('snapshot.changes', mountedAt ? { earlier, later } : null, useRevision());
  const query = text ? found : listing;
  const sorted = useMemo(() => sortedRows(query.data ?? [], text ? '' : folder), [query.data, text, folder]);
  const rows = useMemo(
    () => markRows(sorted, changes.data ?? [], shownIsEarlier, text ? null : folder),
    [sorted, changes.data, shownIsEarlier, text, folder],
  );
  if (!browsable)
    return (
      <div className="table">
        <Empty icon={HardDrive} title="A volume has no files to show" />
      </div>
    );

  const file = rows.find(({ path }) => path === selected);
  const open = (path: string): void => {
    setFolder(path);
    setTyped('');
    setSelected(null);
  };
  const restore = (path: string): void =>
    openSheet(<RestoreSheet path={[mountedAt, path].filter(Boolean).join('/')} snapshot={snapshot.name} />);
  const near = Math.max(0, snapshots.indexOf(snapshot) - MAX_COMPARABLE / 2);
  const comparable = snapshots
    .slice(near, near + MAX_COMPARABLE)
    .filter((each) => each !== snapshot)
    .reverse();
  const hasOtherSide = file?.mark === 'changed' || file?.mark === 'renamed';

  return (
    <div className="table">
      <div className="row toolbar">
        <SearchField label="Search by name" value={typed} onChange={setTyped} />
        <select
          aria-label="Compare with"
          value={other?.guid ?? ''}
          onChange={(event) => setOtherGuid(event.target.value)}
        >
          <option value="">Compared with now</option>
          {comparable.map(({ guid, name }) => (
            <option key={guid} value={guid}>
              Compared with {labelOf(name)}
            </option>
          ))}
        </select>
      </div>
      <div className="row toolbar plain">
        {text ? (
          <small className="grow">
            {found.data && `${found.data.length}${found.data.length >= 1000 ? ' or more' : ''} found`}
          </small>
        ) : (
          <Breadcrumbs folder={folder} onOpen={open} />
        )}
        {(changes.failure || !mountedAt) && (
          <small title={changes.failure?.detail}>
            {mountedAt ? 'Changes can’t be marked' : 'Mount it to compare and restore'}
          </small>
        )}
        {!text && mountedAt && (
          <Button quiet onPress={() => restore(folder)}>
            Restore this folder…
          </Button>
        )}
      </div>
      <Loaded query={query}>
        {() =>
          rows.length === 0 ? (
            <Empty icon={FolderOpen} title={text ? 'No name matches' : 'This folder is empty'} />
          ) : (
            <FileList
              key={`${snapshot.guid}/${folder}`}
              snapshot={snapshot.name}
              folder={folder}
              rows={rows}
              current={file}
              onPress={(row) => (row.type === 'folder' ? open(row.path) : setSelected(row.path))}
            />
          )
        }
      </Loaded>
      {file && (
        <FilePreview
          key={file.path}
          shown={{ source: file.absent ? otherName : snapshot.name, path: file.path }}
          other={
            hasOtherSide ? { source: otherName, path: file.otherPath ?? file.path, isLater: shownIsEarlier } : null
          }
        >
          {mountedAt && (
            <Button onPress={() => openSheet(<HistorySheet path={`${mountedAt}/${file.path}`} />)}>Versions…</Button>
          )}
          {mountedAt && !file.absent && (
            <Button tone="primary" onPress={() => restore(file.path)}>
              Restore…
            </Button>
          )}
          <Button quiet icon={X} label="Close the preview" onPress={() => setSelected(null)} />
        </FilePreview>
      )}
    </div>
  );
}
