import { HardDrive } from 'lucide-react';
import { useEffect, useRef, useState, type ReactNode, type RefObject } from 'react';
import { below, joinPath, lastSegment, liesIn } from '../../electron/common/text';
import type { Timeline as TimelineData } from '../../electron/contract/moments';
import { usePlace } from '../place';
import { useQuery } from '../service';
import { Button } from '../ui/Button';
import { Empty, Loaded } from '../ui/Feedback';
import { SearchField } from '../ui/Fields';
import { useSettled } from '../ui/useSettled';
import { Timeline } from './Timeline';
import { FolderBrowser } from './files/FolderBrowser';
import { LookFailure } from './files/LookFailure';
import { SearchResults } from './files/SearchResults';
import { isSafetyMoment } from './moment-names';
import { scopeOfBackup, type Scope } from './scope';
import { useOutsideMoments } from './useOutsideMoments';
import { useTimeline } from './useTimeline';

/** Typing anywhere on the screen goes to the search field. */
function useTypeToSearch(field: RefObject<HTMLInputElement | null>): void {
  useEffect(() => {
    const onKeyDown = ({ key, ctrlKey, metaKey, target }: KeyboardEvent): void => {
      const isTaken = (target as Element).closest('input:not([type=checkbox]), select, [role=menu], .sheet');
      const asksForSearch = ctrlKey || metaKey ? key.toLowerCase() === 'f' : key.length === 1 && key !== ' ';
      if (asksForSearch && !isTaken) field.current?.focus();
    };
    window.addEventListener('keydown', onKeyDown, true);
    return () => window.removeEventListener('keydown', onKeyDown, true);
  }, [field]);
}

const holderOf = ({ datasets }: TimelineData, folder: string): string | undefined =>
  datasets
    .filter(({ path }) => liesIn(folder, path))
    .sort((a, b) => a.path.length - b.path.length)
    .at(-1)?.name;

interface Props {
  scope: Scope;
  /** Where it opens. */
  dataset: string;
  /** What stands beside the search field, for the dataset of the open folder. */
  controls?(holder: string): ReactNode;
  note?: ReactNode;
  /** Shown while there is no moment. */
  empty: ReactNode;
}

/** The timeline, the files of the chosen moment, and the search through all of them. */
export function TimeBrowser({ scope, dataset, controls, note, empty }: Props): ReactNode {
  const query = useTimeline(scope);
  const outside = useOutsideMoments(query.data);
  const { timeline } = outside;
  const [chosenId, setChosenId] = usePlace<string | null>('moment', null);
  const [opened, setOpened] = usePlace<string | null>('folder', null);
  const [typed, setTyped] = usePlace('search', '');
  const text = useSettled(typed.trim());
  const field = useRef<HTMLInputElement>(null);
  useTypeToSearch(field);

  const folder = opened ?? timeline?.datasets.find(({ name }) => name === dataset)?.path ?? '';
  const holder = (timeline && holderOf(timeline, folder)) ?? dataset;
  const moments = timeline?.moments ?? [];
  const moment =
    moments.find(({ id }) => id === chosenId) ?? moments.find((each) => !isSafetyMoment(each)) ?? moments[0];
  // A new snapshot must not take the view away.
  if (moment && moment.id !== chosenId) setChosenId(moment.id);
  const isVolume = scope.pool?.datasets.some(({ name, type }) => name === holder && type === 'volume');
  const isSearching = typed.trim() !== '' && text !== '';

  // What is deleted changes with the files, which only the listing follows.
  const [filesSeen, setFilesSeen] = useState<unknown>();
  const historyKey = useSettled(`${moments.length} ${moments[0]?.id} ${filesSeen}`);
  const wantsHistory = moment && !moment.in && !isVolume && !isSearching && timeline?.isWhole;
  const history = useQuery('folder.history', wantsHistory ? { pool: scope.name, folder } : null, historyKey);
  const visit = (path: string, id?: string): void => {
    setOpened(path);
    setTyped('');
    if (id) setChosenId(id);
  };

  // A backup outside the pools is a tree of its own, which begins at its job's source.
  const { job, top = '' } = outside.holderOf(moment) ?? {};
  const shown = {
    scope: job ? scopeOfBackup(job.name, lastSegment(top) || scope.title) : scope,
    onVisit: (path: string, id?: string): void => visit(joinPath(top, path), id),
  };

  return (
    <>
      <div className="row">
        <span className="grow row">
          <SearchField
            ref={field}
            label={job ? `Search the backups on ${moment?.onlyIn}` : `Search all ${scope.noun}s`}
            value={typed}
            onChange={setTyped}
            onKeyDown={({ key }) =>
              key === 'ArrowDown' && document.querySelector<HTMLElement>('.files [role=grid]')?.focus()
            }
          />
        </span>
        {controls?.(holder)}
      </div>
      {note}
      {outside.note}
      <Loaded
        query={{ ...query, data: timeline }}
        failed={(failure) => <LookFailure failure={failure} backup={scope.in} />}
      >
        {(loaded) =>
          !moment ? (
            empty
          ) : isSearching ? (
            <SearchResults {...shown} text={text} />
          ) : (
            <div className="snapshots">
              <Timeline
                {...{ scope, holder }}
                timeline={loaded}
                chosen={moment}
                changedIn={history.data?.changedIn}
                onChoose={setChosenId}
              />
              {isVolume ? (
                <div className="table">
                  <Empty icon={HardDrive} title="A volume has no files to show">
                    <Button onPress={() => visit('')}>Show the pool’s files</Button>
                  </Empty>
                </div>
              ) : (
                <FolderBrowser
                  key={shown.scope.in}
                  {...{ ...shown, moment, history }}
                  folder={liesIn(folder, top) ? below(folder, top) : ''}
                  moments={moments.filter((each) => each.in === moment.in)}
                  onFilesSeen={setFilesSeen}
                />
              )}
            </div>
          )
        }
      </Loaded>
    </>
  );
}
