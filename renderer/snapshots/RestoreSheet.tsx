import { useState, type ReactNode } from 'react';
import { timeStamp } from '../../electron/common/format';
import { below, count, isWithin, lastSegment, parentOf, withSuffix } from '../../electron/common/text';
import type { Moment, RestoreMode, RestoreOptions, Restored } from '../../electron/contract/moments';
import type { Params } from '../../electron/contract/requests';
import { RunningTask } from '../activity/TaskList';
import { call, useQuery } from '../service';
import { ask, toast, useStore } from '../store';
import { ItemList } from '../ui/DestroySheet';
import { Callout, FailureView, Spinner } from '../ui/Feedback';
import { Check, PathField, SelectField, usePathReader } from '../ui/Fields';
import { Sheet } from '../ui/Sheet';
import { useSettled } from '../ui/useSettled';
import { nameOfMoment } from './moment-names';
import type { FileRow } from './rows';

type Where = 'in place' | 'beside' | 'elsewhere';
type Request = ['moment.restore', Params<'moment.restore'>] | ['files.restore', Params<'files.restore'>];

const PLACES: [Where, string][] = [
  ['in place', 'Where it was'],
  ['beside', 'Beside what is there now'],
  ['elsewhere', 'In another folder'],
];

const MODES: [RestoreMode, string][] = [
  ['missing-only', 'Only what is missing'],
  ['merge', 'Also the earlier versions of changed files'],
  ['exact', 'Exactly as it was, without what was added since'],
];

const changesNothing = ({ added, replaced, removed }: Restored): boolean =>
  added.length + replaced.length + removed.length === 0;

function Changes({ plan }: { plan: Restored }): ReactNode {
  const { added, replaced, removed, skipped, notes, destinations } = plan;
  const [first = ''] = destinations;
  const shorten = (path: string): string => {
    const top = destinations.find((each) => isWithin(path, each));
    return top ? below(path, destinations.length === 1 && path !== top ? top : parentOf(top)) : path;
  };
  const lists = { 'Brings back': added, Replaces: replaced, Removes: removed };
  const folder = destinations.length === 1 && !Object.values(lists).flat().includes(first) ? first : parentOf(first);
  const isOneFolder = destinations.every((each) => each === folder || parentOf(each) === folder);
  return (
    <>
      {Object.entries(lists).map(
        ([verb, paths]) =>
          paths.length > 0 && (
            <div className="stack tight" key={verb}>
              <strong className={verb === 'Removes' ? 'tone-bad' : undefined}>
                {verb} {count(paths.length, 'item')}
              </strong>
              <ItemList label={verb} items={paths.map(isOneFolder ? shorten : String).sort()} />
            </div>
          ),
      )}
      {changesNothing(plan) && <p>Nothing needs to be restored this way.</p>}
      {skipped.map((text) => (
        <Callout key={text} tone="warning">
          {text}
        </Callout>
      ))}
      {!changesNothing(plan) && (
        <small>
          {isOneFolder && `In ${folder}. `}
          {replaced.length + removed.length > 0
            ? 'A snapshot first keeps what is there now. '
            : 'Nothing is replaced or removed. '}
          {notes.join(' ')}
        </small>
      )}
    </>
  );
}

function announce({ destinations, undoId, skipped, notes }: Restored, subject: string): void {
  const actions = [
    { label: 'Show', run: () => ask('desktop.showFile', { path: destinations[0] ?? '' }) },
    ...(undoId === null
      ? []
      : [{ label: 'Undo', run: () => ask('restore.undo', { id: undoId }, 'The restore is undone.') }]),
  ];
  toast({
    text: [`Restored ${skipped.length > 0 ? 'a part of ' : ''}${subject}.`, ...skipped, ...notes].join(' '),
    actions,
  });
}

interface Props {
  subject: string;
  /** When it is from. */
  origin: string;
  hasFolders: boolean;
  requestFor(options: RestoreOptions, isBeside: boolean): Request;
}

/** Lists what it will do before it can be confirmed. By default it removes nothing. */
function RestoreSheet({ subject, origin, hasFolders, requestFor }: Props): ReactNode {
  const [where, setWhere] = useState<Where>('in place');
  const [mode, setMode] = useState<RestoreMode>(hasFolders ? 'missing-only' : 'merge');
  const [typed, setTyped] = useState('');
  const folder = usePathReader()(typed);
  const isSettled = useSettled(folder) === folder;
  const task = useStore(({ state }) => state.tasks).find(
    ({ title, state }) => title.startsWith('Restore ') && state === 'running',
  );
  // The slash makes a folder that is not there an error, and not the copy's name.
  const to = where === 'elsewhere' ? `${folder}/` : undefined;
  const isComplete = where !== 'elsewhere' || (folder !== null && isSettled);
  const [method, params] = requestFor({ mode, to }, where === 'beside');
  const plan = useQuery(method, isComplete ? { ...params, dryRun: true } : null);
  const submit = async (): Promise<void> => announce(await call(method, params), subject);
  return (
    <Sheet
      title={`Restore ${subject}`}
      confirm="Restore"
      focusesConfirm
      danger={(plan.data?.removed.length ?? 0) > 0}
      submit={plan.data && !changesNothing(plan.data) ? submit : null}
    >
      <p className="muted">{origin}</p>
      <SelectField label="Put it" value={where} onChange={(value) => setWhere(value as Where)} options={PLACES} />
      {where === 'elsewhere' && (
        <PathField label="Folder" choose="folder" autoFocus value={typed} onChange={setTyped} />
      )}
      {hasFolders && where === 'in place' && (
        <fieldset className="stack tight">
          <legend>Bring back</legend>
          {MODES.map(([each, label]) => (
            <Check key={each} group="mode" label={label} checked={mode === each} onChange={() => setMode(each)} />
          ))}
        </fieldset>
      )}
      {plan.failure && <FailureView failure={plan.failure} />}
      {plan.data ? (
        <Changes plan={plan.data} />
      ) : (
        isComplete && !plan.failure && <Spinner label="Finding out what would change…" />
      )}
      {task && <RunningTask task={task} />}
    </Sheet>
  );
}

const suffixFor = ({ createdAt }: Pick<Moment, 'createdAt'>): string =>
  timeStamp(new Date(createdAt)).replace(/-(\d\d)(\d\d)\d\d$/, ' $1.$2');

export function RestoreRowsSheet({ pool, rows }: { pool: string; rows: FileRow[] }): ReactNode {
  const items = rows.flatMap(({ moment, path }) => (moment ? { moment: moment.id, path } : []));
  const moment = rows[0]?.moment;
  const isOneMoment = moment && items.every((item) => item.moment === moment.id);
  const backup = moment?.onlyIn ? `, on the backup ${moment.onlyIn}` : '';
  return (
    <RestoreSheet
      subject={rows.length === 1 ? (rows[0]?.name ?? '') : count(rows.length, 'item')}
      origin={isOneMoment ? `From ${nameOfMoment(moment)}${backup}.` : 'Each from the last snapshot that has it.'}
      hasFolders={rows.some(({ type, mark }) => type === 'folder' && mark !== 'deleted')}
      requestFor={(options, isBeside) => [
        'moment.restore',
        { ...options, pool, items, beside: isBeside ? (isOneMoment ? suffixFor(moment) : 'restored') : undefined },
      ]}
    />
  );
}

export function RestoreVersionSheet({
  path,
  snapshot,
  moment,
}: {
  path: string;
  snapshot: string;
  moment: Moment;
}): ReactNode {
  return (
    <RestoreSheet
      subject={lastSegment(path)}
      origin={`From ${nameOfMoment(moment)}.`}
      hasFolders={false}
      requestFor={(options, isBeside) => [
        'files.restore',
        { ...options, paths: [path], from: snapshot, to: isBeside ? withSuffix(path, suffixFor(moment)) : options.to },
      ]}
    />
  );
}
