import type { FileType } from '../../contract/files';
import { FIND_TYPES } from './diff';

// What the guest's `find` and `snapshot` say of files.

/** A file for as long as it stayed the same, from one of a walk's sources through another. */
export interface Stretch {
  first: number;
  last: number;
  type: FileType;
  inode: string;
  size: number;
  /** The bytes that the file takes on the devices. */
  stored: number;
  /** Seconds and nanoseconds. */
  modified: string;
  path: string;
}

/** One record of the guest's `snapshot names` or `snapshot changes`. */
export function parseStretch(record: string): Stretch {
  const [first, last, type = '', inode = '', size, blocks, modified = '', ...words] = record.split(' ');
  return {
    first: Number(first),
    last: Number(last),
    type: FIND_TYPES[type] ?? 'other',
    inode,
    size: Number(size),
    stored: Number(blocks) * 512,
    modified,
    path: words.join(' '),
  };
}

/** All that tells one state of a file from another, short of reading it. */
export interface FileState {
  path: string;
  type: FileType;
  inode: string;
  size: number;
  modified: string;
  /** When anything about it last changed. */
  touched: string;
  /** The file's mode and owners. */
  access: string;
  /** A symlink's target. */
  target: string;
}

export const STATE_FORMAT = ['-printf', '%y %i %s %T@ %C@ %m:%U:%G %p\\0%l\\0'];

/** The output of `find` with STATE_FORMAT, for starting points that begin with a dot. */
export function parseStates(output: string): FileState[] {
  return [...output.matchAll(/(\w) (\d+) (\d+) (\S+) (\S+) (\S+) \.\/?([^\0]*)\0([^\0]*)\0/g)].map(
    ([, type = '', inode = '', size, modified = '', touched = '', access = '', path = '', target = '']) => ({
      ...{ path, inode, modified, touched, access, target },
      type: FIND_TYPES[type] ?? 'other',
      size: Number(size),
    }),
  );
}
