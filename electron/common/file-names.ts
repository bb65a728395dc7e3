import { lastSegment } from './text';

/** One spelling for all that differ only in case or Unicode form. */
export const folded = (text: string): string => text.toLowerCase().normalize('NFC').replaceAll('ς', 'σ');

/** The most that a file's name may have, on ZFS and on most other file systems. */
export const MAX_NAME_BYTES = 255;

/** The size of a name on disk. A byte that is not UTF-8 travels as a lone surrogate, and counts as one. */
export const byteLength = (text: string): number =>
  new TextEncoder().encode(text.replace(/[\udc80-\udcff]/gu, '?')).length;

/** Cuts a name that is too long. A hash (FNV-1a) of all of it keeps apart the names that begin alike. */
function shortened(name: string, bytes: number): string {
  if (byteLength(name) <= bytes) return name;
  const letters = [...name];
  const hash = letters.reduce((sum, letter) => Math.imul(sum ^ (letter.codePointAt(0) ?? 0), 0x1000193), 0x811c9dc5);
  const ending = `~${(hash >>> 0).toString(16).padStart(8, '0')}`;
  let left = bytes - ending.length;
  return letters.filter((letter) => (left -= byteLength(letter)) >= 0).join('') + ending;
}

/** Puts an ending before a file name's extension, and cuts a name that leaves no room for it. */
export function withEnding(name: string, ending: string): string {
  const extension = /(?<=.)\.\w{1,32}$/s.exec(name)?.[0] ?? '';
  const stem = name.slice(0, name.length - extension.length);
  return shortened(stem, MAX_NAME_BYTES - byteLength(ending + extension)) + ending + extension;
}

/** The path of a copy that lies beside a file, with a suffix in brackets. */
export function withSuffix(path: string, suffix: string): string {
  const name = lastSegment(path);
  return path.slice(0, path.length - name.length) + withEnding(name, ` (${suffix})`);
}

/** Text that is the same for every name of one file, and different once the file was replaced. */
export const fileIdentity = ({ dev, ino }: { dev: bigint; ino: bigint }): string => `file:${dev}:${ino}`;
