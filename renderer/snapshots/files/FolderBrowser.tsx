import { ChevronRight, FolderOpen, FolderX, Lock } from 'lucide-react';
import { Fragment, useEffect, useMemo, useState, type ReactNode } from 'react';
import { count, lastSegment, parentOf } from '../../../electron/common/text';
import type { FolderHistory, FolderListing, MomentSummary } from '../../../electron/contract/moments';
import { useQuery, type Query } from '../../service';
import { useRevision } from '../../store';
import { Button } from '../../ui/Button';
import { Callout, Empty, Spinner } from '../../ui/Feedback';
import { Check } from '../../ui/Fields';
import { CureButton } from '../../ui/cures';
import { useSettled } from '../../ui/useSettled';
import { abbreviate } from '../abbreviate';
import { nameOfMoment, timeOf } from '../moment-names';
import { treeOf, type Scope } from '../scope';
import { FilePane } from './FilePane';
import { LookFailure } from './LookFailure';
import { rowsOfFolder, type FileRow } from './rows';

/** A menu of thousands helps nobody. */
const MAX_COMPARABLE = 300;
/** A key that is held down passes over moments without listing each. */
const STEP_PAUSE_MS = 80;
const FOLLOW_MS = 2000;
/** A longer path shows only its top and its innermost folders. */
const MAX_CRUMBS = 6;
const INNERMOST_CRUMBS = 3;

function Breadcrumbs({
  top,
  folder,
  onOpen,
}: {
  top: string;
  folder: string;
  onOpen(folder: string): void;
}): ReactNode {
  const parts = folder.split('/').filter(Boolean);
  // This one stands for all that are left out, and leads to the innermost of them.
  const gap = parts.length > MAX_CRUMBS ? parts.length - INNERMOST_CRUMBS : 0;
  return (
    <div className="row grow breadcrumbs" role="group" aria-label="Folder">
      {[top, ...parts].map(
        (part, at) =>
          (at === 0 || at >= gap) && (
            <Fragment key={at}>
              {at > 0 && <ChevronRight aria-hidden />}
              {at === parts.length ? (
                <strong className="clip" title={part}>
                  {abbreviate(part, 30)}
                </strong>
              ) : (
                <Button quiet excludeFromTabOrder onPress={() => onOpen(parts.slice(0, at).join('/'))}>
                  <span className="clip">{at > 0 && at === gap ? '…' : abbreviate(part, 30)}</span>
                </Button>
              )}
            </Fragment>
          ),
      )}
    </div>
  );
}

function Obstacle({ listing, onChoose }: { listing: FolderListing; onChoose(id: string): void }): ReactNode {
  const { obstacle, unmounted } = listing;
  if (obstacle?.kind === 'no-snapshot') {
    const { dataset, nearest } = obstacle;
    const offer = nearest && <Button onPress={() => onChoose(nearest.id)}>Show {timeOf(nearest.createdAt)}</Button>;
    return (
      <Callout tone="warning" actions={offer}>
        {lastSegment(dataset)} has no snapshot {nearest ? 'of this moment' : 'yet'}.
      </Callout>
    );
  }
  return (
    !obstacle &&
    unmounted && (
      <Callout tone="neutral" actions={<CureButton cure={{ verb: 'mount', dataset: unmounted }} />}>
        Mount {lastSegment(unmounted)} to compare and restore.
      </Callout>
    )
  );
}

function Nothing({ query: { data, failure }, scope }: { query: Query<FolderListing>; scope: Scope }): ReactNode {
  if (failure) return <LookFailure failure={failure} backup={scope.in} />;
  if (!data) return <Spinner label="Loading…" />;
  const { obstacle } = data;
  if (obstacle?.kind === 'locked') {
    return (
      <Empty icon={Lock} title={`${obstacle.dataset} is locked`}>
        <CureButton cure={{ verb: 'unlock', dataset: obstacle.dataset }} />
      </Empty>
    );
  }
  if (obstacle?.kind === 'absent') return <Empty icon={FolderX} title="This folder did not exist then" />;
  return !obstacle && <Empty icon={FolderOpen} title="This folder was empty" />;
}

interface Props {
  scope: Scope;
  folder: string;
  moment: MomentSummary;
  moments: MomentSummary[];
  history: Query<FolderHistory>;
  onVisit(folder: string, moment?: string): void;
  /** Told something that changes whenever the folder's present files do. */
  onFilesSeen(signature: string): void;
}

export function FolderBrowser({ scope, folder, moment, moments, history, onVisit, onFilesSeen }: Props): ReactNode {
  const [otherId, setOtherId] = useState('');
  const [showsDeleted, setShowsDeleted] = useState(false);
  const [inView, setInView] = useState<FileRow[]>([]);
  const revision = useRevision();
  const other = moments.find(({ id }) => id === otherId && id !== moment.id);
  const hasSettled = useSettled(moment.id, STEP_PAUSE_MS) === moment.id;
  const view = { ...treeOf(scope), moment: moment.id, folder, against: other?.id };
  const query = useQuery('moment.list', hasSettled ? view : null, revision, other ? undefined : FOLLOW_MS);

  // While another moment loads, the folder's rows stay in view.
  const [last, setLast] = useState<{
    folder: string;
    moment: MomentSummary;
    listing: FolderListing;
    changes: number;
  }>();
  if (query.data && query.data !== last?.listing) {
    const isSameView = last?.folder === folder && last.moment.id === moment.id;
    setLast({ folder, moment, listing: query.data, changes: (last?.changes ?? 0) + Number(isSameView) });
  }
  const shown = last?.folder === folder && !query.failure ? last : undefined;
  const signature = `${last?.changes ?? 0} ${revision}`;
  useEffect(() => onFilesSeen(signature), [onFilesSeen, signature]);

  const hasFolders = query.data?.entries.some(({ type }) => type === 'folder');
  const changedFolders = useQuery(
    'moment.changedFolders',
    hasFolders && !scope.in ? view : null,
    `${signature} ${scope.pool?.datasets[0]?.used}`,
  ).data;
  const deleted = showsDeleted ? history.data?.deleted : undefined;
  const rows = useMemo(
    () => (shown ? rowsOfFolder({ ...shown, changedFolders: changedFolders ?? [], deleted: deleted ?? [] }) : []),
    [shown, changedFolders, deleted],
  );
  // A very large folder comes without details, so those of the rows in view are asked for.
  const names = useSettled(inView, STEP_PAUSE_MS).flatMap(({ name, type, size }) =>
    type !== 'folder' && size === undefined ? name : [],
  );
  const details = useQuery('moment.list', names.length > 0 ? { ...view, names } : null, revision, FOLLOW_MS).data;

  const near = Math.max(0, moments.indexOf(moment) - MAX_COMPARABLE / 2);
  const comparable = moments.slice(near, near + MAX_COMPARABLE).filter((each) => each !== moment);
  const gone = rows.filter(({ mark, moment: from }) => mark === 'deleted' && from);
  const wholeFolder: FileRow = {
    name: lastSegment(folder) || scope.title,
    type: 'folder',
    path: folder,
    moment,
    location: null,
    other: null,
  };
  const fallback =
    deleted && !other && gone.length > 0
      ? { label: `Restore ${count(gone.length, 'deleted item')}…`, rows: gone }
      : {
          label: 'Restore this folder…',
          rows: shown && shown.listing.obstacle?.kind !== 'absent' ? [wholeFolder] : [],
        };

  return (
    <div className="table files">
      <div className="row toolbar">
        <Breadcrumbs top={scope.title} folder={folder} onOpen={onVisit} />
        <select aria-label="Compare with" value={other?.id ?? ''} onChange={(event) => setOtherId(event.target.value)}>
          <option value="">Compared with now</option>
          {comparable.map((each) => (
            <option key={each.id} value={each.id}>
              {nameOfMoment(each)}
            </option>
          ))}
        </select>
      </div>
      {query.data && <Obstacle listing={query.data} onChoose={(id) => onVisit(folder, id)} />}
      <FilePane
        scope={scope}
        place={folder}
        rows={rows}
        isStale={!query.data}
        detailsOf={({ name }) => details?.entries.find((each) => each.name === name)}
        otherIsLater={!other || other.createdAt >= moment.createdAt}
        presentFolder={shown?.listing.path}
        fallback={fallback}
        empty={<Nothing {...{ query, scope }} />}
        onShown={setInView}
        onVisit={onVisit}
        onLeave={() => onVisit(parentOf(folder))}
      >
        {!scope.in && <Check label="Show deleted files" checked={showsDeleted} onChange={setShowsDeleted} />}
        {showsDeleted &&
          !history.data &&
          (history.failure ? <small>{history.failure.message}</small> : <Spinner label="" />)}
      </FilePane>
    </div>
  );
}
