import { joinPath } from '../../../electron/common/text';
import type { FolderListing, Hit, Location, MarkedEntry, MomentSummary } from '../../../electron/contract/moments';

export interface FileRow extends MarkedEntry {
  /** In the pool's tree. */
  path: string;
  /** The moment that it is restored from. Null if only the other side has it. */
  moment: MomentSummary | null;
  location: Location | null;
  /** The file's other version, if it has changed. */
  other: Location | null;
  /** The file comes from another moment than the one shown. */
  isFromElsewhere?: boolean;
  /** Where it is or was on this computer, for a row that knows this by itself. */
  hostPath?: string;
}

const collator = new Intl.Collator(undefined, { numeric: true });

const inFileManagerOrder = (a: FileRow, b: FileRow): number =>
  Number(b.type === 'folder') - Number(a.type === 'folder') || collator.compare(a.name, b.name);

const inside = (folder: Location | null, name: string): Location | null =>
  folder && { ...folder, path: joinPath(folder.path, name) };

export const rowOfHit = ({ name, type, size, modified, treePath, path, moment, location, deleted }: Hit): FileRow => ({
  ...{ name, type, size, modified, moment, location },
  path: treePath,
  hostPath: path.startsWith('/') ? path : undefined,
  mark: deleted ? 'deleted' : undefined,
  other: null,
  isFromElsewhere: true,
});

interface Folder {
  listing: FolderListing;
  folder: string;
  moment: MomentSummary;
  changedFolders: readonly string[];
  /** What the folder held at other moments. */
  deleted: readonly Hit[];
}

export function rowsOfFolder({ listing, folder, moment, changedFolders, deleted }: Folder): FileRow[] {
  const { entries, here, there } = listing;
  const rows = entries.map((entry): FileRow => {
    const { name, isAbsent, mark, otherName = name } = entry;
    return {
      ...entry,
      path: joinPath(folder, name),
      mark: mark ?? (changedFolders.includes(name) ? 'changed' : undefined),
      moment: isAbsent ? null : moment,
      location: inside(isAbsent ? there : here, name),
      other: mark === 'changed' || mark === 'renamed' ? inside(there, otherName) : null,
    };
  });
  const names = new Set(entries.map(({ name }) => name));
  return [...rows, ...deleted.filter(({ name }) => !names.has(name)).map(rowOfHit)].sort(inFileManagerOrder);
}
