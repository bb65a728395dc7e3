import { toBytes } from './bytes';
import { lastSegment } from './text';

/** Puts an ending before a file name's extension, and shortens the rest as far as a name's 255 bytes require. */
export function withEnding(name: string, ending: string): string {
  const extension = /(?<=.)\.\w{1,32}$/su.exec(name)?.[0] ?? '';
  const letters = [...name.slice(0, name.length - extension.length)];
  while (toBytes(letters.join('') + ending + extension).length > MAX_NAME_BYTES) letters.pop();
  return letters.join('') + ending + extension;
}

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

/** A name for a copy that lies beside a file. It keeps the extension, and cuts a name that leaves no room. */
export function withSuffix(path: string, suffix: string): string {
  const name = lastSegment(path);
  const extension = /(?<=.)\.\w{1,32}$/s.exec(name)?.[0] ?? '';
  const ending = ` (${suffix})${extension}`;
  const stem = shortened(name.slice(0, name.length - extension.length), MAX_NAME_BYTES - byteLength(ending));
  return path.slice(0, path.length - name.length) + stem + ending;
}
