import type { FileType } from '../../contract/files';
import type { MarkedEntry } from '../../contract/moments';
import type { FileState } from '../../zfs/files/file-states';
import { looksTheSame } from './file-states';

/** A very large folder is listed without states. */
export interface Sighting {
  name: string;
  type: FileType;
  state?: FileState;
}

const entryOf = ({ name, type, state }: Sighting): MarkedEntry => ({
  name,
  type,
  ...(state && { size: state.size, modified: Number(state.modified) * 1000 }),
});

const identityOf = ({ type, state }: Sighting): string | undefined =>
  state && `${type} ${state.inode} ${type === 'folder' ? '' : state.modified}`;

function differs(a: Sighting, b: Sighting): boolean {
  if (a.type !== b.type) return true;
  return a.type !== 'folder' && a.state !== undefined && b.state !== undefined && !looksTheSame(a.state, b.state);
}

/** Marks what happened between two sides of a folder, and adds what only the other has. */
export function markEntries(here: Sighting[], there: Sighting[] | null, hereIsEarlier: boolean): MarkedEntry[] {
  if (!there) return here.map(entryOf);
  const namesHere = new Set(here.map(({ name }) => name));
  const others = new Map(there.map((each) => [each.name, each]));
  const onlyThere = new Set(there.filter(({ name }) => !namesHere.has(name)));
  const moved = new Map([...onlyThere].filter(identityOf).map((each) => [identityOf(each), each]));

  const marked = here.map((each): MarkedEntry => {
    const other = others.get(each.name);
    if (other) return { ...entryOf(each), ...(differs(each, other) && { mark: 'changed' }) };
    const successor = moved.get(identityOf(each));
    if (successor && onlyThere.delete(successor))
      return { ...entryOf(each), mark: 'renamed', otherName: successor.name };
    return { ...entryOf(each), mark: hereIsEarlier ? 'deleted' : 'added' };
  });
  const mark = hereIsEarlier ? 'added' : 'deleted';
  return [...marked, ...[...onlyThere].map((each): MarkedEntry => ({ ...entryOf(each), mark, isAbsent: true }))];
}
