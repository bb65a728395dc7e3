import { unescapeOctal } from '../../common/bytes';
import { lines } from '../../common/text';
import type { Change, Entry, FileType, ListedEntry } from '../../contract/files';

const KINDS: Record<string, Change['kind']> = { '+': 'added', '-': 'deleted', M: 'changed', R: 'renamed' };
const DIFF_TYPES: Record<string, FileType> = { F: 'file', '/': 'folder', '@': 'link' };
export const FIND_TYPES: Record<string, FileType> = { f: 'file', d: 'folder', l: 'link' };

/** The output of `zfs diff -FH`, with paths below `mountpoint`. */
export function parseDiff(output: string, mountpoint: string): Change[] {
  const changes = new Map<string, Change>();
  const renames: Change[] = [];
  for (const line of lines(output)) {
    const [mark = '', typeMark = '', ...paths] = line.split('\t');
    // A deleted file that is still open has "(on_delete_queue)" for a path, and counts as renamed to that.
    const [path, to] = paths
      .map((each) => unescapeOctal(each, 4).slice(mountpoint.length))
      .map((each) => (each.startsWith('/') ? each.slice(1) : undefined));
    const [kind, type] = [mark === 'R' && !to ? 'deleted' : KINDS[mark], DIFF_TYPES[typeMark] ?? 'other'];
    // A folder counts as modified whenever its list changes, which the files in it already say.
    if (!kind || !path || (kind === 'changed' && type === 'folder') || path.includes('<xattrdir>')) continue;
    if (kind === 'renamed') renames.push({ kind, type, path, to });
    // Editors save by replacing a file, which ZFS reports as one deleted and one added.
    else changes.set(path, { kind: changes.has(path) ? 'changed' : kind, type, path });
  }
  return [...changes.values(), ...renames];
}

export const ENTRY_FORMAT = ['-printf', '%y %s %T@ %P\\0'];

/** The output of `find` with ENTRY_FORMAT. */
export const parseEntries = (output: string): Entry[] =>
  output.split('\0').flatMap((record) => {
    const [, type = '', size, modified, name] = /^(\w) (\d+) (\S+) (.+)$/s.exec(record) ?? [];
    return name
      ? { name, type: FIND_TYPES[type] ?? 'other', size: Number(size), modified: Number(modified) * 1000 }
      : [];
  });

export const NAME_FORMAT = ['-printf', '%y %P\\0'];

/** The output of `find` with NAME_FORMAT. */
export const parseNames = (output: string): ListedEntry[] =>
  output
    .split('\0')
    .flatMap((record) => (record ? { name: record.slice(2), type: FIND_TYPES[record.charAt(0)] ?? 'other' } : []));
