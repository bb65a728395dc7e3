import { Camera, HardDrive } from 'lucide-react';
import { useEffect, useRef, useState, type ReactNode, type RefObject } from 'react';
import { liesIn } from '../../electron/common/text';
import type { Timeline as TimelineData } from '../../electron/contract/moments';
import type { Pool } from '../../electron/contract/state';
import { useQuery } from '../service';
import { openSheet } from '../store';
import { Button } from '../ui/Button';
import { Empty, Loaded } from '../ui/Feedback';
import { SearchField } from '../ui/Fields';
import { useSettled } from '../ui/useSettled';
import { ClosedBackups } from './ClosedBackups';
import { ScheduleSwitch } from './Schedule';
import { SearchResults } from './SearchResults';
import { TakeSnapshotSheet } from './SnapshotSheets';
import { Timeline } from './Timeline';
import { FolderBrowser } from './files/FolderBrowser';
import { isSafetyMoment } from './moment-names';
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

/** `dataset` is where it opens. */
export function Snapshots({ pool, dataset }: { pool: Pool; dataset: string }): ReactNode {
  const query = useTimeline(pool.name);
  const timeline = query.data;
  const [chosenId, setChosenId] = useState<string | null>(null);
  const [opened, setOpened] = useState<string | null>(null);
  const [typed, setTyped] = useState('');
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
  const isVolume = pool.datasets.some(({ name, type }) => name === holder && type === 'volume');
  const isSearching = typed.trim() !== '' && text !== '';

  // What is deleted changes with the files, which only the listing follows.
  const [filesSeen, setFilesSeen] = useState<unknown>();
  const historyKey = useSettled(`${moments.length} ${moments[0]?.id} ${filesSeen}`);
  const wantsHistory = moment && !isVolume && !isSearching && timeline?.isWhole;
  const history = useQuery('folder.history', wantsHistory ? { pool: pool.name, folder } : null, historyKey);
  const visit = (path: string, id?: string): void => {
    setOpened(path);
    setTyped('');
    if (id) setChosenId(id);
  };

  return (
    <>
      <div className="row">
        <span className="grow row">
          <SearchField
            ref={field}
            label="Search all snapshots"
            value={typed}
            onChange={setTyped}
            onKeyDown={({ key }) =>
              key === 'ArrowDown' && document.querySelector<HTMLElement>('.files [role=grid]')?.focus()
            }
          />
        </span>
        {!pool.readOnly && <ScheduleSwitch dataset={holder} />}
        <Button
          icon={Camera}
          isDisabled={pool.readOnly}
          onPress={() => openSheet(<TakeSnapshotSheet dataset={holder} />)}
        >
          Take…
        </Button>
      </div>
      <ClosedBackups pool={pool.name} />
      <Loaded query={query}>
        {(loaded) =>
          !moment ? (
            <Empty icon={Camera} title="No snapshots yet">
              <p>
                A snapshot keeps every file as it is now, and only takes space as things change. Take one, or turn on
                automatic snapshots.
              </p>
            </Empty>
          ) : isSearching ? (
            <SearchResults pool={pool} text={text} onVisit={visit} />
          ) : (
            <div className="snapshots">
              <Timeline
                {...{ pool, holder }}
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
                  {...{ pool, folder, moment, moments, history }}
                  onVisit={visit}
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
