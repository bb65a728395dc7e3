import type { Change, ListedEntry } from '../../electron/contract/snapshots';

export interface FileRow extends Omit<ListedEntry, 'name'> {
  path: string;
  label: string;
  mark?: Change['kind'];
  /** Its path on the other side, if it was renamed. */
  otherPath?: string;
  /** It only exists on the other side. */
  absent?: true;
}

export const folderOf = (path: string): string => path.slice(0, Math.max(0, path.lastIndexOf('/')));
const collator = new Intl.Collator(undefined, { numeric: true });

/** A folder's entries in the order of a file manager. Entries of a search are named by their whole path, with no folder. */
export const sortedRows = (entries: readonly ListedEntry[], folder: string): FileRow[] =>
  entries
    .map(({ name, ...entry }) => ({ ...entry, label: name, path: folder ? `${folder}/${name}` : name }))
    .sort((a, b) => Number(b.type === 'folder') - Number(a.type === 'folder') || collator.compare(a.label, b.label));

/** Marks what happened between the two sides, and adds what only the other side has in `folder`. */
export function markRows(
  rows: readonly FileRow[],
  changes: readonly Change[],
  shownIsEarlier: boolean,
  folder: string | null,
): FileRow[] {
  const marks = new Map<string, Pick<FileRow, 'mark' | 'otherPath'>>();
  const absent: FileRow[] = [];
  for (const { kind, type, path, to = path } of changes) {
    const [here, there] = shownIsEarlier ? [path, to] : [to, path];
    if (kind !== (shownIsEarlier ? 'added' : 'deleted')) marks.set(here, { mark: kind, otherPath: there });
    else if (folderOf(here) === folder)
      absent.push({ type, path: here, label: here.slice(here.lastIndexOf('/') + 1), mark: kind, absent: true });
    for (const side of [here, there]) {
      for (let parent = folderOf(side); parent && !marks.has(parent); parent = folderOf(parent))
        marks.set(parent, { mark: 'changed' });
    }
  }
  return [...rows.map((row) => (marks.has(row.path) ? { ...row, ...marks.get(row.path) } : row)), ...absent];
}
