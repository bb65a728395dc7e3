import { ArchiveRestore, CalendarSearch, GitBranch, Pin, TriangleAlert } from 'lucide-react';
import { useMemo, useState, type ReactNode } from 'react';
import { formatSize } from '../../electron/common/format';
import { count, isWithin } from '../../electron/common/text';
import { datasetOf } from '../../electron/common/zfs-names';
import type { MomentDetails, MomentSummary, Timeline as TimelineData } from '../../electron/contract/moments';
import { RenameSheet } from '../datasets/DatasetSheets';
import { useQuery } from '../service';
import { act, openSheet, useRevision } from '../store';
import { Button, MenuButton, sheetCommand, type Command } from '../ui/Button';
import { Spinner } from '../ui/Feedback';
import { SelectableList } from '../ui/SelectableList';
import { useNow } from '../ui/Values';
import { only } from '../ui/selection';
import { useSettled } from '../ui/useSettled';
import { GoToDateSheet } from './GoToDateSheet';
import { CloneSheet, DestroySnapshotsSheet, RollbackSheet } from './SnapshotSheets';
import { isSafetyMoment, kindOf, nameOfMoment, periodOf, timeOf } from './moment-names';
import type { Scope } from './scope';

type Item = MomentSummary | { heading: string; id: string };

const SCROLL_PAUSE_MS = 150;
/** Less than this is only ZFS's bookkeeping. */
const WORTH_SHOWING = 1 << 20;

const isHeading = (item: Item): item is Exclude<Item, MomentSummary> => 'heading' in item;
const keyOf = ({ id }: Item): string => id;
const heightOf = (item: Item): number => (isHeading(item) ? 28 : 44);

function withHeadings(moments: readonly MomentSummary[], now: number): Item[] {
  let latest = '';
  return moments.flatMap((moment): Item[] => {
    const heading = periodOf(moment.createdAt, now);
    const isNew = heading !== latest;
    latest = heading;
    return isNew ? [{ heading, id: `before ${moment.id}` }, moment] : [moment];
  });
}

/** A moment's commands act on the dataset whose folder is open, or else on the topmost that has the moment. */
function commandsFor(moment: MomentSummary, holder: string, details: MomentDetails | undefined): Command[] {
  const { snapshots = [], held = [] } = details ?? {};
  const snapshot = snapshots.find((each) => datasetOf(each) === holder) ?? snapshots[0];
  if (!snapshot) return [];
  const name = nameOfMoment(moment);
  const hasInner = snapshots.some((each) => each !== snapshot && isWithin(datasetOf(each), datasetOf(snapshot)));
  return [
    sheetCommand('Rename…', <RenameSheet name={snapshot} recursive={hasInner} />),
    held.length > 0
      ? { label: 'Release', run: () => held.forEach((each) => act({ kind: 'release', snapshot: each })) }
      : {
          label: 'Hold',
          advanced: true,
          run: () =>
            snapshots.forEach((each) =>
              act(
                { kind: 'hold', snapshot: each },
                each === snapshot ? 'It can’t be destroyed until you release it.' : undefined,
              ),
            ),
        },
    { label: 'Bookmark', advanced: true, run: () => act({ kind: 'bookmark', snapshot }, 'The bookmark is made.') },
    { ...sheetCommand('Clone…', <CloneSheet snapshot={snapshot} name={name} />), advanced: true },
    sheetCommand('Roll back…', <RollbackSheet snapshot={snapshot} name={name} />, true),
    sheetCommand('Destroy…', <DestroySnapshotsSheet {...{ snapshot, name, hasInner }} />, true),
  ];
}

interface RowProps {
  moment: MomentSummary;
  details?: MomentDetails;
  hasChanges: boolean;
  commands: Command[];
}

function MomentRow({ moment, details, hasChanges, commands }: RowProps): ReactNode {
  const { label, createdAt, onlyIn } = moment;
  const kind = details?.lacks && !isSafetyMoment(moment) ? 'Partial backup' : kindOf(label);
  const size = details && details.used >= WORTH_SHOWING ? ` · ${formatSize(details.used)}` : '';
  return (
    <div className="row moment" title={details?.lacks ?? label}>
      {hasChanges ? (
        <i className="dot changed" role="img" aria-label="This folder changed" title="This folder changed" />
      ) : (
        <i className="dot" />
      )}
      <div className="grow">
        <span className="moment-time">{timeOf(createdAt, false)}</span>
        <small className="row">
          {onlyIn && <ArchiveRestore aria-hidden />}
          {details && details.held.length > 0 && <Pin role="img" aria-label="Held" />}
          {details?.isCloned && <GitBranch role="img" aria-label="Cloned" />}
          {details?.lacks && <TriangleAlert aria-hidden />}
          <span className="clip">{onlyIn ? `Only on ${onlyIn}` : kind + size}</span>
        </small>
      </div>
      {commands.length > 0 && (
        <MenuButton
          label={`Manage ${kindOf(label) === label ? label : nameOfMoment(moment)}`}
          excludeFromTabOrder
          items={commands}
        />
      )}
    </div>
  );
}

interface Props {
  scope: Scope;
  /** The dataset of the open folder. */
  holder: string;
  timeline: TimelineData;
  chosen: MomentSummary;
  changedIn?: string[];
  onChoose(id: string): void;
}

export function Timeline({ scope, holder, timeline, chosen, changedIn, onChoose }: Props): ReactNode {
  const { moments, isWhole } = timeline;
  const today = new Date(useNow()).setHours(0, 0, 0, 0);
  const items = useMemo(() => withHeadings(moments, today), [moments, today]);
  const [shown, setShown] = useState<Item[]>([]);
  const ids = useSettled(shown, SCROLL_PAUSE_MS).flatMap((item) => (isHeading(item) || item.in ? [] : item.id));
  const described = useQuery('moments.describe', ids.length > 0 ? { pool: scope.name, ids } : null, useRevision());
  const detailsOf = ({ id }: MomentSummary): MomentDetails | undefined =>
    (described.data ?? described.previous)?.find((each) => each.id === id);
  const commandsOf = (moment: MomentSummary): Command[] =>
    scope.pool?.readOnly || scope.noun === 'backup' ? [] : commandsFor(moment, holder, detailsOf(moment));
  const selection = useMemo(() => only(chosen.id), [chosen.id]);
  return (
    <div className="table timeline">
      <div className="row toolbar">
        <span className="grow status muted clip">
          {isWhole ? count(moments.length, scope.noun) : <Spinner label="Finding earlier ones…" />}
        </span>
        <Button
          quiet
          icon={CalendarSearch}
          label="Go to a date"
          whyDisabled={!isWhole && 'The earlier ones are still being found.'}
          onPress={() => openSheet(<GoToDateSheet {...{ moments, chosen, onChoose }} />)}
        />
      </div>
      <SelectableList
        label={scope.noun === 'backup' ? 'Backups' : 'Snapshots'}
        {...{ items, keyOf, heightOf, isHeading, selection }}
        onSelect={({ cursor }) => cursor && onChoose(cursor)}
        onShown={setShown}
        commands={commandsOf(chosen)}
      >
        {(item) =>
          isHeading(item) ? (
            <span className="period">{item.heading}</span>
          ) : (
            <MomentRow
              moment={scope.in ? { ...item, onlyIn: null } : item}
              details={detailsOf(item)}
              hasChanges={changedIn?.includes(item.id) ?? false}
              commands={commandsOf(item)}
            />
          )
        }
      </SelectableList>
    </div>
  );
}
