import { useState, type ReactNode } from 'react';
import { isUtf8 } from '../../electron/common/bytes';
import { toFailure } from '../../electron/common/errors';
import { withSuffix } from '../../electron/common/file-names';
import { timeStamp } from '../../electron/common/format';
import { isLongPath } from '../../electron/common/long-paths';
import { below, count, isWithin, lastSegment, parentOf } from '../../electron/common/text';
import { describeWriter } from '../../electron/common/writers';
import type { MomentSummary, Restored, RestoreMode, RestoreOptions } from '../../electron/contract/moments';
import type { Params } from '../../electron/contract/requests';
import { RunningTask } from '../activity/TaskList';
import { call, useQuery } from '../service';
import { ask, complain, openSheet, toast, useStore } from '../store';
import { ItemList } from '../ui/DestroySheet';
import { Callout, Spinner } from '../ui/Feedback';
import { Check, PathField, SelectField, usePathReader } from '../ui/Fields';
import { Sheet } from '../ui/Sheet';
import { useSettled } from '../ui/useSettled';
import { abbreviate } from './abbreviate';
import { LookFailure } from './files/LookFailure';
import type { FileRow } from './files/rows';
import { nameOfMoment } from './moment-names';
import { treeOf, type Scope } from './scope';
import { useBackupRevision } from './useTimeline';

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

const UNDONE = 'The restore is undone.';
const FORCE_HINT = 'What the program writes from then on is lost, until it opens the file again.';
const MAX_SENTENCES = 5;
const RECHECK_MS = 2000;

const someOf = (sentences: string[]): string[] =>
  sentences.length > MAX_SENTENCES
    ? [...sentences.slice(0, MAX_SENTENCES), `And ${(sentences.length - MAX_SENTENCES).toLocaleString('en')} more.`]
    : sentences;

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
      {changesNothing(plan) && <p>Nothing {skipped.length > 0 ? 'can' : 'needs to'} be restored this way.</p>}
      {skipped.length > 0 && <Callout tone="warning">{someOf(skipped).join('\n')}</Callout>}
      {!changesNothing(plan) && (
        <small>
          {isOneFolder && `In ${abbreviate(folder, 120)}. `}
          {replaced.length + removed.length > 0
            ? 'What is there now is kept first, so you can undo this. '
            : 'Nothing is replaced or removed. '}
        </small>
      )}
      {notes.length > 0 && <small>{someOf(notes).join(' ')}</small>}
    </>
  );
}

function ForceUndoSheet({ id, cause }: { id: number; cause: string }): ReactNode {
  const [force, setForce] = useState(false);
  const submit = (): Promise<void> => call('restore.undo', { id, force }).then(() => toast({ text: UNDONE }));
  return (
    <Sheet title="Undo the restore" confirm="Undo" danger={force} submit={submit}>
      <Callout tone="warning">{cause}</Callout>
      <Check label="Undo anyway" hint={FORCE_HINT} checked={force} onChange={setForce} />
    </Sheet>
  );
}

const isAboutOpenFiles = (error: unknown): boolean => toFailure(error).code === 'in-use';

const undo = (id: number): void =>
  void call('restore.undo', { id }).then(
    () => toast({ text: UNDONE }),
    (error) =>
      isAboutOpenFiles(error)
        ? openSheet(<ForceUndoSheet id={id} cause={toFailure(error).message} />)
        : complain(error),
  );

/** The desktop takes no path that is long or not UTF-8, so it is given the nearest folder above. */
const showable = (path: string): string => (isUtf8(path) && !isLongPath(path) ? path : showable(parentOf(path)));

function announce({ destinations, undoId, skipped, notes }: Restored, subject: string): void {
  const actions = [
    { label: 'Show', run: () => ask('desktop.showFile', { path: showable(destinations[0] ?? '') }) },
    ...(undoId === null ? [] : [{ label: 'Undo', run: () => undo(undoId) }]),
  ];
  toast({
    text: [`Restored ${skipped.length > 0 ? 'a part of ' : ''}${subject}.`, ...someOf([...skipped, ...notes])].join(
      ' ',
    ),
    isPartial: skipped.length > 0,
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
  const [force, setForce] = useState(false);
  const [wasRefused, setWasRefused] = useState(false);
  const [isWatching, setIsWatching] = useState(false);
  const folder = usePathReader()(typed);
  const isSettled = useSettled(folder) === folder;
  const task = useStore(({ state }) => state.tasks).find(
    ({ title, state }) => title.startsWith('Restore ') && state === 'running',
  );
  // The slash makes a folder that is not there an error, and not the copy's name.
  const to = where === 'elsewhere' ? `${folder}/` : undefined;
  const isComplete = where !== 'elsewhere' || (folder !== null && isSettled);
  const [method, params] = requestFor({ mode, to }, where === 'beside');
  // Once a file was seen open the plan is renewed, so that the warning goes when the program is quit.
  const plan = useQuery(
    method,
    isComplete ? { ...params, dryRun: true } : null,
    useBackupRevision(),
    isWatching ? RECHECK_MS : undefined,
  );
  const writers = plan.data?.writers ?? [];
  if (writers.length > 0 && !isWatching) setIsWatching(true);
  const offersForce = writers.length > 0 || wasRefused;
  const isForced = offersForce && force;
  const submit = async (): Promise<void> => {
    try {
      announce(await call(method, { ...params, force: isForced }), subject);
    } catch (error) {
      setWasRefused(isAboutOpenFiles(error));
      throw error;
    }
  };
  return (
    <Sheet
      title={`Restore ${subject}`}
      confirm="Restore"
      focusesConfirm
      whyDisabled={plan.data && (changesNothing(plan.data) ? 'It would change nothing.' : 'A file is still open.')}
      danger={isForced || (plan.data?.removed.length ?? 0) > 0}
      submit={plan.data && !changesNothing(plan.data) && (writers.length === 0 || isForced) ? submit : null}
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
      {plan.failure && <LookFailure failure={plan.failure} backup={params.in} />}
      {plan.data ? (
        <Changes plan={plan.data} />
      ) : (
        isComplete && !plan.failure && <Spinner label="Finding out what would change…" />
      )}
      {writers.length > 0 && (
        <Callout tone="warning">
          {[
            ...someOf(
              writers.map(({ program, path }) => describeWriter({ program, path: abbreviate(lastSegment(path)) })),
            ),
            'Quit the program first.',
          ].join('\n')}
        </Callout>
      )}
      {offersForce && <Check label="Restore anyway" hint={FORCE_HINT} checked={force} onChange={setForce} />}
      {task && <RunningTask task={task} />}
    </Sheet>
  );
}

const suffixFor = ({ createdAt }: Pick<MomentSummary, 'createdAt'>): string =>
  timeStamp(new Date(createdAt)).replace(/-(\d\d)(\d\d)\d\d$/, ' $1.$2');

const originOf = (moment: MomentSummary): string =>
  `From ${nameOfMoment(moment)}${moment.onlyIn ? `, on the backup ${moment.onlyIn}` : ''}.`;

export function RestoreRowsSheet({ scope, rows }: { scope: Scope; rows: FileRow[] }): ReactNode {
  const items = rows.flatMap(({ moment, path }) => (moment ? { moment: moment.id, path } : []));
  const moment = rows[0]?.moment;
  const isOneMoment = moment && items.every((item) => item.moment === moment.id);
  return (
    <RestoreSheet
      subject={rows.length === 1 ? abbreviate(rows[0]?.name ?? '') : count(rows.length, 'item')}
      origin={isOneMoment ? originOf(moment) : 'Each as it last was.'}
      hasFolders={rows.some(({ type, mark }) => type === 'folder' && mark !== 'deleted')}
      requestFor={(options, isBeside) => [
        'moment.restore',
        {
          ...options,
          ...treeOf(scope),
          items,
          beside: isBeside ? (isOneMoment ? suffixFor(moment) : 'restored') : undefined,
        },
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
  moment: MomentSummary;
}): ReactNode {
  return (
    <RestoreSheet
      subject={abbreviate(lastSegment(path))}
      origin={originOf(moment)}
      hasFolders={false}
      requestFor={(options, isBeside) => [
        'files.restore',
        {
          ...options,
          paths: [path],
          from: snapshot,
          in: moment.in,
          to: isBeside ? withSuffix(path, suffixFor(moment)) : options.to,
        },
      ]}
    />
  );
}
