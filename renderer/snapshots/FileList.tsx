import { File, FileSymlink, Folder } from 'lucide-react';
import { useEffect, useState, type ReactNode } from 'react';
import type { Entry } from '../../electron/contract/snapshots';
import { call } from '../service';
import { Age, Size } from '../ui/Values';
import { VirtualList } from '../ui/VirtualList';
import type { FileRow } from './marks';

const ICONS = { file: File, other: File, folder: Folder, link: FileSymlink };
const SCROLL_PAUSE_MS = 100;

function FileButton({ row, current, onPress }: { row: FileRow; current: boolean; onPress(): void }): ReactNode {
  const Icon = ICONS[row.type];
  return (
    <button
      className="table-row file-columns"
      aria-current={current}
      disabled={row.absent && row.type === 'folder'}
      onClick={onPress}
    >
      <span className="row">
        <Icon className={row.type === 'folder' ? 'accent' : 'muted'} aria-hidden />
        <span className={row.absent ? 'clip muted' : 'clip'}>{row.label}</span>
        {row.mark && (
          <span className={`badge ${row.mark}`} title={row.mark === 'renamed' ? row.otherPath : undefined}>
            {row.mark}
          </span>
        )}
      </span>
      <span className="number muted">{row.type === 'file' && row.size !== undefined && <Size bytes={row.size} />}</span>
      <span className="number muted clip">{row.modified !== undefined && <Age time={row.modified} />}</span>
    </button>
  );
}

/** Sizes and times for the rows in view, where the listing came without them. */
function useDetails(snapshot: string, folder: string, shown: FileRow[]): Map<string, Entry> {
  const [details, setDetails] = useState(new Map<string, Entry>());
  useEffect(() => {
    const names = shown.flatMap(({ label, modified, absent }) => (modified === undefined && !absent ? label : []));
    if (names.length === 0) return;
    let current = true;
    const ask = async (): Promise<void> => {
      const entries = await call('snapshot.describe', { snapshot, folder, names }).catch(() => []);
      if (current) setDetails(new Map(entries.map((entry) => [entry.name, entry])));
    };
    const scrolling = setTimeout(ask, SCROLL_PAUSE_MS);
    return () => {
      current = false;
      clearTimeout(scrolling);
    };
  }, [snapshot, folder, shown]);
  return details;
}

interface Props {
  snapshot: string;
  folder: string;
  rows: FileRow[];
  current?: FileRow;
  onPress(row: FileRow): void;
}

export function FileList({ snapshot, folder, rows, current, onPress }: Props): ReactNode {
  const [shown, setShown] = useState<FileRow[]>([]);
  const details = useDetails(snapshot, folder, shown);
  return (
    <VirtualList
      label="Files"
      items={rows}
      rowHeight={30}
      keyOf={({ path, absent }) => `${absent}/${path}`}
      onShown={setShown}
    >
      {(row) => (
        <FileButton
          row={{ ...(!row.absent && details.get(row.label)), ...row }}
          current={row === current}
          onPress={() => onPress(row)}
        />
      )}
    </VirtualList>
  );
}
