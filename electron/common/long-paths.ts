import { byteLength } from './file-names';

/** The kernel takes 4,096 bytes of path at once. This leaves room for a mount's folder and a staging folder before it. */
export const SHORT_PATH_BYTES = 1900;

export const isLongPath = (path: string): boolean =>
  path.length * 3 > SHORT_PATH_BYTES && byteLength(path) > SHORT_PATH_BYTES;

/** The longest start of a path that is short and ends with a whole name. A short path is returned as it is. */
export function shortStartOf(path: string): string {
  let bytes = -1;
  return path
    .split('/')
    .filter((name, at) => (bytes += byteLength(name) + 1) <= SHORT_PATH_BYTES || at === 0)
    .join('/');
}
