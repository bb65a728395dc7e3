import { Eye, LayoutGrid, List, X } from 'lucide-react';
import { useMemo, useState, type KeyboardEvent, type ReactNode } from 'react';
import { create } from 'zustand';
import { count, parentOf } from '../../../electron/common/text';
import type { MarkedEntry } from '../../../electron/contract/moments';
import { call } from '../../service';
import { complain, openSheet } from '../../store';
import { Button, sheetCommand, type Command } from '../../ui/Button';
import { SelectableList } from '../../ui/SelectableList';
import { NO_SELECTION } from '../../ui/selection';
import { HistorySheet } from '../HistorySheet';
import { RestoreRowsSheet } from '../RestoreSheet';
import { treeOf, type Scope } from '../scope';
import { FileLine } from './FileLine';
import { FilePreview } from './FilePreview';
import { FileTile, TILE } from './FileTile';
import type { FileRow } from './rows';
import { isPicture } from './thumbnails';

interface Props {
  scope: Scope;
  /** The selection is dropped when this changes. */
  place: string;
  rows: FileRow[];
  /** The rows are those of the moment before. */
  isStale?: boolean;
  /** Each row says where it lies. */
  showsFolders?: boolean;
  detailsOf?(row: FileRow): MarkedEntry | undefined;
  otherIsLater?: boolean;
  /** Where the rows' folder is now. */
  presentFolder?: string | null;
  /** What Restore does while nothing is selected. */
  fallback: { label: string; rows: FileRow[] };
  empty: ReactNode;
  onShown?(rows: FileRow[]): void;
  onVisit(folder: string, moment?: string): void;
  onLeave?(): void;
  /** The start of the bar below the list. */
  children: ReactNode;
}

/** The choice holds for every folder that has pictures. */
const useWantsGrid = create(() => false);

const keyOf = ({ path }: FileRow): string => path;

const expose = (scope: Scope, rows: FileRow[]): Promise<string[]> =>
  Promise.all(
    rows.flatMap(({ moment, path }) =>
      moment ? call('moment.expose', { ...treeOf(scope), moment: moment.id, path }) : [],
    ),
  );

/** A list of old files, with its preview and what can be done with them. */
export function FilePane(props: Props): ReactNode {
  const { scope, place, rows, isStale = false, showsFolders = false, presentFolder, fallback, onVisit } = props;
  const [state, setState] = useState({ place, selection: NO_SELECTION });
  const [previews, setPreviews] = useState(false);
  const selection = state.place === place ? state.selection : NO_SELECTION;
  const selected = useMemo(() => {
    const keys = new Set(selection.keys);
    return rows.filter(({ path }) => keys.has(path));
  }, [rows, selection.keys]);
  const hasPictures = useMemo(() => rows.some(isPicture), [rows]);
  const isGrid = useWantsGrid() && hasPictures;
  const single = selected.length === 1 ? selected[0] : undefined;
  const restorable = selected.length > 0 ? selected.filter(({ moment }) => moment) : fallback.rows;

  const restore = (chosen: FileRow[]): void => openSheet(<RestoreRowsSheet scope={scope} rows={chosen} />);
  const open = (row: FileRow): void => {
    if (row.type === 'folder') return onVisit(row.path, row.isFromElsewhere ? row.moment?.id : undefined);
    expose(scope, [row])
      .then(([path]) => path && call('desktop.openFile', { path }))
      .catch(complain);
  };
  const dragOut = (row: FileRow): void =>
    void expose(scope, selected.includes(row) ? selected : [row])
      .then((paths) => paths.length > 0 && call('desktop.dragOut', { paths }))
      .catch(complain);
  const onKey = ({ key }: KeyboardEvent): boolean => {
    if (key === ' ') setPreviews(!previews);
    else if (key === 'Escape' && previews) setPreviews(false);
    else if (key === 'ArrowRight' && single?.type === 'folder') open(single);
    // The list itself takes a plain ArrowUp, so this one has the Command key.
    else if (['ArrowLeft', 'ArrowUp', 'Backspace'].includes(key)) props.onLeave?.();
    else return false;
    return true;
  };

  const isFile = single !== undefined && single.type !== 'folder';
  const hostPath = isFile && (presentFolder ? `${presentFolder}/${single.name}` : single.hostPath);
  const versions = hostPath && <HistorySheet path={hostPath} backup={scope.in} />;
  const commands: (Command | false | null | undefined | '')[] = [
    restorable.length > 0 && { label: 'Restore…', run: () => restore(restorable) },
    single?.moment && { label: isFile ? 'Open read-only' : 'Open', run: () => open(single) },
    isFile && { label: 'Preview', run: () => setPreviews(true) },
    versions && sheetCommand('Versions…', versions),
    single &&
      showsFolders && { label: 'Show in its folder', run: () => onVisit(parentOf(single.path), single.moment?.id) },
  ];
  const label =
    selected.length === 0
      ? fallback.label
      : selected.length > 1
        ? `Restore ${count(restorable.length, 'item')}…`
        : 'Restore…';

  return (
    <>
      <div className={isStale ? 'file-list stale' : 'file-list'}>
        <SelectableList
          label="Files"
          multiple
          items={rows}
          {...{ keyOf, selection, onKey }}
          heightOf={() => (isGrid ? TILE.height : showsFolders ? 44 : 32)}
          tileWidth={isGrid ? TILE.width : undefined}
          onSelect={(next) => setState({ place, selection: next })}
          onOpen={open}
          onDragOut={dragOut}
          onShown={props.onShown}
          commands={commands.filter((each): each is Command => Boolean(each))}
        >
          {(row) =>
            isGrid ? (
              <FileTile row={{ ...row, ...props.detailsOf?.(row) }} />
            ) : (
              <FileLine
                row={{ ...row, ...props.detailsOf?.(row) }}
                top={showsFolders ? scope.title : null}
                onRestore={() => restore([row])}
              />
            )
          }
        </SelectableList>
        {rows.length === 0 && <div className="in-place-of-list">{props.empty}</div>}
      </div>
      {previews && isFile && single.location && (
        <FilePreview
          key={single.path}
          shown={single.location}
          other={single.other && { ...single.other, isLater: props.otherIsLater ?? true }}
        >
          {versions && <Button onPress={() => openSheet(versions)}>Versions…</Button>}
          <Button quiet icon={X} label="Close the preview" onPress={() => setPreviews(false)} />
        </FilePreview>
      )}
      <div className="row toolbar footer">
        <span className="row grow">{props.children}</span>
        {showsFolders && versions && !previews && <Button onPress={() => openSheet(versions)}>Versions…</Button>}
        {hasPictures && (
          <Button
            quiet
            icon={isGrid ? List : LayoutGrid}
            label={isGrid ? 'Show as a list' : 'Show as a grid'}
            onPress={() => useWantsGrid.setState(!isGrid, true)}
          />
        )}
        {isFile && (
          <Button
            quiet
            icon={Eye}
            label="Preview"
            aria-pressed={previews}
            excludeFromTabOrder
            onPress={() => setPreviews(!previews)}
          />
        )}
        <Button
          tone={selected.length > 0 ? 'primary' : undefined}
          isDisabled={isStale}
          whyDisabled={
            restorable.length === 0 &&
            (selected.length > 0 ? 'It was not there yet at that time.' : 'Select what to restore.')
          }
          onPress={() => restore(restorable)}
        >
          {label}
        </Button>
      </div>
    </>
  );
}
